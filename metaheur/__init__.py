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
    from metaheur.engines.milp import MILP
    from metaheur.engines.sa import SA
    from metaheur.engines.tabu import Tabu
    from metaheur.jit import compiled, inner, kernel
    from metaheur.linear import Formulation, Model
    from metaheur.operations import below
    from metaheur.protocol import Assessment, Engine, Problem, SimpleProblem, Tuning
    from metaheur.result import Result
    from metaheur.run import Progress, Run
    from metaheur.solving import solve
    from metaheur.walker import Walker

__all__ = [
    "GA",
    "GRASP",
    "MILP",
    "SA",
    "Assessment",
    "Auto",
    "BitProblem",
    "BranchAndBound",
    "Engine",
    "Formulation",
    "InfeasibleError",
    "InputError",
    "Model",
    "Problem",
    "Progress",
    "ProtocolError",
    "Result",
    "Run",
    "SimpleProblem",
    "Tabu",
    "Tuning",
    "Walker",
    "below",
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
        "Formulation": "linear",
        "GA": "engines.ga",
        "GRASP": "engines.grasp",
        "MILP": "engines.milp",
        "Model": "linear",
        "Problem": "protocol",
        "Progress": "run",
        "ProtocolError": "checking",
        "Result": "result",
        "Run": "run",
        "SA": "engines.sa",
        "SimpleProblem": "protocol",
        "Tabu": "engines.tabu",
        "Tuning": "protocol",
        "Walker": "walker",
        "below": "operations",
        "check_problem": "checking",
        "compiled": "jit",
        "inner": "jit",
        "kernel": "jit",
        "solve": "solving",
    },
)
