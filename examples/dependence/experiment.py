"""The experiment of Barrera, Cancela and Moreno (2015): raise one correlation at a time.

Their Italian network is not published, so this is another of 21 nodes, made for this project.
Each link is as likely to fail in I0 as in I4. Only the correlations differ.
"""

from pathlib import Path

from metaheur import solve
from problems import load_problem
from problems.topology.failures import independent

HERE = Path(__file__).parent
EVALUATIONS = 30_000


def main() -> None:
    problems = [load_problem(HERE / f"i{number}.toml") for number in range(5)]
    twin = problems[0].with_failures(independent(problems[0].failures))
    naive = solve(twin, "sa", evaluations=EVALUATIONS)
    print(f"The design for independent links promises a reliability of {1 - naive.objective:.4f}.")
    print("\n    It delivers  Best design  Change from the design before")
    last = naive
    for number, problem in enumerate(problems):
        delivered = problem.unreliability(problem.encode(naive.design)).value
        best = solve(problem, "sa", evaluations=EVALUATIONS, start=last)
        before, after = last.design["links"], best.design["links"]
        change = [f"-{link}" for link in before if link not in after]
        change += [f"+{link}" for link in after if link not in before]
        print(f"I{number}  {1 - delivered:11.4f}  {1 - best.objective:11.4f}  {' '.join(change)}")
        last = best


if __name__ == "__main__":
    main()
