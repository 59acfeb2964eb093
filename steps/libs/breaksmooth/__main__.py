import sys

from breaksmooth.cli.main import main

sys.exit(main())
