"""`python -m survnet`."""

import sys

from survnet.cli import main

sys.exit(main())
