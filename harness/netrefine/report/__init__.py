"""Shows results to people. Nothing here changes a verdict."""
