"""The method, on the standard form. Start reading at `newton`, then `strategy`."""
