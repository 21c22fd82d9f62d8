"""`python -m runs`: the `metaheur` command, where its script is not on the path."""

import sys

from runs.cli import main

if __name__ == "__main__":
    sys.exit(main())
