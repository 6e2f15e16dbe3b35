"""Comparative benchmarks: test problems, and the `ssnproj-bench` command that times solvers on them."""
