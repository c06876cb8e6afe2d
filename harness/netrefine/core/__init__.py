"""What every other folder speaks of: errors, faults, verdicts, and how bytes and numbers read."""
