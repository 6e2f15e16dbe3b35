"""Problems with far more columns than rows, solved on a working set of columns."""
