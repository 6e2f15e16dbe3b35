"""The method of the paper: Newton steps on the dual function, for a diagonal metric."""
