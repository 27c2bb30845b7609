import sys

from quantab.cli import main

sys.exit(main())
