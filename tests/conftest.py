import os
import signal

from hypothesis import HealthCheck, settings

# A first call compiles, so no example can be held to a deadline.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# The tests have a use for every core.
os.environ.setdefault("METAHEUR_COMPILE_AHEAD", "0")

# A shell starts background jobs with Ctrl-C ignored, and the tests that send it would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


# The files that start other programs, solve many problems, or compile code of their own.
SLOW = (
    "hunt/",
    "evaluators/connectivity/rare/",
    "evaluators/connectivity/test_fast_causes.py",
    "test_docs.py",
    "test_uncompiled.py",
    "metaheur/compilation/",
    "metaheur/engines/test_milp.py",
    "metaheur/jobs/",
    "metaheur/mip/test_highs_process.py",
    "metaheur/running/",
    "metaheur/toolkit/",
    "problems/analysis/test_worst_place.py",
    "problems/backup/search/",
    "problems/backup/test_programs.py",
    "problems/diameter/test_search_setup.py",
    "problems/diameter/test_state.py",
    "problems/diameter/test_diameter.py",
    "problems/diameter/test_paper_methods.py",
    "problems/inputs/test_limits.py",
    "problems/protection/test_engines.py",
    "problems/protection/test_paper.py",
    "problems/protection/test_shocks.py",
    "problems/protection/test_targets.py",
    "problems/topology/bounds/",
    "problems/topology/exact/",
    "problems/topology/local/",
    "problems/topology/search/",
    "problems/topology/steiner/",
    "problems/topology/subsets/",
    "runs/report/",
    "runs/sweep/definition/test_study.py",
    "runs/sweep/workers/",
)


def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.removeprefix("tests/").startswith(SLOW):
            item.add_marker("slow")
