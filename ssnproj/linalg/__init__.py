"""The choice of a factorisation or a Krylov method, by predicted cost. `cpp/linalg/` has the methods themselves."""
