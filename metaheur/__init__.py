"""Search engines that work on any problem: `solve(problem, engine)`."""

from typing import TYPE_CHECKING

from metaheur.errors import InfeasibleError, InputError
from metaheur.exports import lazy

if TYPE_CHECKING:
    from metaheur.bits import BitProblem
    from metaheur.checking import ProtocolError, check_problem
    from metaheur.engines.auto import Auto
    from metaheur.engines.bnb import BranchAndBound
    from metaheur.engines.ga import GA
    from metaheur.engines.grasp import GRASP
    from metaheur.engines.sa import SA
    from metaheur.engines.tabu import Tabu
    from metaheur.jit import compiled, inner, kernel
    from metaheur.protocol import Assessment, Engine, Problem, SimpleProblem, Tuning
    from metaheur.result import Result
    from metaheur.run import Progress, Run
    from metaheur.solving import solve

__all__ = [
    "GA",
    "GRASP",
    "SA",
    "Assessment",
    "Auto",
    "BitProblem",
    "BranchAndBound",
    "Engine",
    "InfeasibleError",
    "InputError",
    "Problem",
    "Progress",
    "ProtocolError",
    "Result",
    "Run",
    "SimpleProblem",
    "Tabu",
    "Tuning",
    "check_problem",
    "compiled",
    "inner",
    "kernel",
    "solve",
]

__getattr__ = lazy(
    __name__,
    {
        "Assessment": "protocol",
        "Auto": "engines.auto",
        "BitProblem": "bits",
        "BranchAndBound": "engines.bnb",
        "Engine": "protocol",
        "GA": "engines.ga",
        "GRASP": "engines.grasp",
        "Problem": "protocol",
        "Progress": "run",
        "ProtocolError": "checking",
        "Result": "result",
        "Run": "run",
        "SA": "engines.sa",
        "SimpleProblem": "protocol",
        "Tabu": "engines.tabu",
        "Tuning": "protocol",
        "check_problem": "checking",
        "compiled": "jit",
        "inner": "jit",
        "kernel": "jit",
        "solve": "solving",
    },
)
