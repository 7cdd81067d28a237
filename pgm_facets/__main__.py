"""`python -m pgm_facets` is the `pgm-facets` command."""

import sys

from pgm_facets.cli import main

if __name__ == "__main__":
    sys.exit(main())
