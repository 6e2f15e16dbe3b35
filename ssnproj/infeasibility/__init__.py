"""What the setting `infeasible` adds to a certificate: an irreducible conflict, or the nearest problem's answer."""
