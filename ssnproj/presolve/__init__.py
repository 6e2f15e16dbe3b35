"""Reductions of the standard form to a smaller one, each beside its undoing."""
