"""From a user's data to the standard form, and back to a status. `ssnproj/solver.py` puts the parts in order."""
