import sys

from eegstudy.cli import main

sys.exit(main())
