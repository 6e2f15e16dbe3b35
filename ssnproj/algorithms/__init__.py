"""The algorithms, and `select.py`, which chooses among them.

Each is a function `run(problem, start, workspace, monitor)` that yields candidates, and knows nothing of the others. It
is asked for another only if the termination check has refused the last.
"""
