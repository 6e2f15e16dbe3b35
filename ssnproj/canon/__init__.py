"""From a user's QP to the standard form, and back. Start reading at `solver`."""
