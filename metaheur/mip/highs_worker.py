"""The program in a solver process: `scipy.optimize.milp` on each request from standard input.

It is run by path and imports nothing of Metaheur. Only its parent writes to its pipe.
"""

import os
import pickle
import queue
import sys
import threading
import time
import warnings
from typing import Any

OUT_OF_MEMORY = 77
"""The exit status after a failed allocation, which the parent tells from a crash."""


def main() -> None:
    """Answer requests until the parent is gone."""
    replies = os.fdopen(os.dup(1), "wb")
    # HiGHS prints from C++ even when it is silenced.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    import scipy.optimize  # noqa: F401

    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    # SciPy warns of each option that it passes on to HiGHS unread.
    warnings.simplefilter("ignore")
    reply: Any = "ready"
    while True:
        pickle.dump(reply, replies)
        replies.flush()
        try:
            reply = _solve(*requests.get())
        except MemoryError:
            os._exit(OUT_OF_MEMORY)
        except Exception as error:
            reply = error


def _listen(requests: queue.SimpleQueue[Any]) -> None:
    """Pass requests on, and end the process, even in mid-solve, once the parent is gone."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    except MemoryError:
        os._exit(OUT_OF_MEMORY)
    finally:
        os._exit(0)


def _solve(program: tuple[Any, ...], options: dict[str, Any]) -> dict[str, Any]:
    from scipy.optimize import milp
    from scipy.sparse import csc_array

    began = time.monotonic()
    cost, lower, upper, integer, row, column, entry, row_lower, row_upper = program
    places = row.astype("int32"), column.astype("int32")
    matrix = csc_array((entry, places), shape=(len(row_lower), len(cost)))
    if "time_limit" in options:
        options["time_limit"] = max(1e-3, options["time_limit"] - (time.monotonic() - began))
    return dict(
        milp(
            cost,
            integrality=integer,
            bounds=(lower, upper),
            constraints=(matrix, row_lower, row_upper) if len(row_lower) else None,
            options=options,
        )
    )


if __name__ == "__main__":
    main()
