"""The routes, on the standard form of `qp`. Start reading at `plan`, then `strategy`."""
