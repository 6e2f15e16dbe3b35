"""`python -m ssnproj` is `ssnproj`."""

from ssnproj.cli import main

raise SystemExit(main())
