"""What the setting `infeasible` adds to a certificate: an IIS, or the solution of the nearest feasible problem."""
