"""`python -m modulo_nbdev` runs the `modulo` command."""

import sys

from modulo_nbdev.cli import main

if __name__ == "__main__":
    sys.exit(main())
