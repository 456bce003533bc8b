"""`python -m epilatent` is the `epilatent` command."""

import sys

from epilatent.cli import main

sys.exit(main())
