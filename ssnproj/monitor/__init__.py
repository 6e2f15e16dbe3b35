"""What the solves of one call share: the settings, the limits on steps and time, the history and the log."""
