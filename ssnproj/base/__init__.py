"""What every other folder uses: the standard form, thresholds, errors, names, the clock and threads."""
