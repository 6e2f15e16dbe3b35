"""From what a user passes to the standard form."""
