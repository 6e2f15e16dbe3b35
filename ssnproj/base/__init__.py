"""What every other folder uses: array types, shared thresholds, errors and threads."""
