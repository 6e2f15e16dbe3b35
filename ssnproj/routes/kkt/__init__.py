"""Methods for any P, on the linear system in x and y together."""
