"""How many jobs a run may have, and how many it has when the user has not said."""

MOST_JOBS = 256
"""More is a slip of the keyboard: every job is a process that hears from all the others."""
_MOST_BY_DEFAULT = 8
"""Jobs. Each holds its own search in memory, and the best of more searches gains ever less."""


def default_jobs() -> int:
    """One job for each core that this process may use, by its affinity and its cgroup's quota."""
    from joblib import cpu_count

    return min(cpu_count(), _MOST_BY_DEFAULT)
