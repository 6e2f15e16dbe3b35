"""What a point or a certificate proves about the data as the user gave it. `cpp/termination/` has the sums."""
