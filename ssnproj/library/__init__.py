"""What stands behind `project`, `Projector` and `Solver`."""
