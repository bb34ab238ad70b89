"""`python -m bgwp_sym` is the `bgwp-sym` command."""

import sys

from .cli.main import main

if __name__ == "__main__":
    sys.exit(main())
