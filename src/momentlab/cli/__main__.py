"""``python -m momentlab.cli``."""

import sys

from momentlab.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
