"""Search engines that work on any problem: `solve(problem, engine)`."""

from typing import TYPE_CHECKING

from metaheur.errors import InfeasibleError, InputError, ObjectiveWarning, ProtocolError
from metaheur.exports import lazy

if TYPE_CHECKING:
    from metaheur.checking import check_problem
    from metaheur.compilation.jit import compiled, inner, kernel
    from metaheur.engines.auto import Auto
    from metaheur.engines.bnb import BranchAndBound
    from metaheur.engines.ga import GA
    from metaheur.engines.grasp import GRASP
    from metaheur.engines.milp import MILP
    from metaheur.engines.sa import SA
    from metaheur.engines.tabu import Tabu
    from metaheur.mip.linear import Formulation, Model
    from metaheur.operations import below
    from metaheur.protocol import Assessment, Engine, Problem, Tuning
    from metaheur.result import Result
    from metaheur.run import Progress, Run
    from metaheur.solving import solve
    from metaheur.toolkit.arrays import BitProblem, IntegerProblem, PermutationProblem
    from metaheur.toolkit.pareto import Front, pareto_front
    from metaheur.toolkit.simple import SimpleProblem
    from metaheur.walker import Walker

__version__ = "0.2.0"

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
    "Front",
    "InfeasibleError",
    "InputError",
    "IntegerProblem",
    "Model",
    "ObjectiveWarning",
    "PermutationProblem",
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
    "pareto_front",
    "solve",
]

__getattr__ = lazy(
    __name__,
    {
        "Assessment": "protocol",
        "Auto": "engines.auto",
        "BitProblem": "toolkit.arrays",
        "BranchAndBound": "engines.bnb",
        "Engine": "protocol",
        "Formulation": "mip.linear",
        "Front": "toolkit.pareto",
        "GA": "engines.ga",
        "GRASP": "engines.grasp",
        "IntegerProblem": "toolkit.arrays",
        "MILP": "engines.milp",
        "Model": "mip.linear",
        "PermutationProblem": "toolkit.arrays",
        "Problem": "protocol",
        "Progress": "run",
        "Result": "result",
        "Run": "run",
        "SA": "engines.sa",
        "SimpleProblem": "toolkit.simple",
        "Tabu": "engines.tabu",
        "Tuning": "protocol",
        "Walker": "walker",
        "below": "operations",
        "check_problem": "checking",
        "compiled": "compilation.jit",
        "inner": "compilation.jit",
        "kernel": "compilation.jit",
        "pareto_front": "toolkit.pareto",
        "solve": "solving",
    },
)
