"""`python -m ssnproj.bench` is `ssnproj-bench`."""

from .cli import main

raise SystemExit(main())
