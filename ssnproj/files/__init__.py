"""Problems in MPS, QPS and LP files."""
