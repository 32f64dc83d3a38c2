"""`python -m rpframe` is the `rpframe` command."""

import sys

from rpframe.command import run

if __name__ == "__main__":
    sys.exit(run())
