import sys

from bed_bringup.cli import main

sys.exit(main())
