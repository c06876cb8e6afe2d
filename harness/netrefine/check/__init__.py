"""Decides whether a trace or a history has an explanation."""
