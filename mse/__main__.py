"""`python -m mse` is the `mse` command."""

import sys

from mse.cli import main

if __name__ == "__main__":
    sys.exit(main())
