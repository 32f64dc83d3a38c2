"""`python -m rpframe` is the `rpframe` command."""

import sys

from rpframe.command import main

if __name__ == "__main__":
    sys.exit(main())
