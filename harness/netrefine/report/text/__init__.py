"""Results in words, for the command line and for a failed assertion."""
