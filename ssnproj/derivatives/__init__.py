"""Derivatives of a solution, from the optimality conditions on its face."""
