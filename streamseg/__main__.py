"""Lets `python -m streamseg` run the command."""

import sys

from streamseg.cli import main

if __name__ == "__main__":
    sys.exit(main())
