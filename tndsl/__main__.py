"""`python -m tndsl` is the `tndsl` command."""

import sys

from tndsl.cli import main

if __name__ == "__main__":
    sys.exit(main())
