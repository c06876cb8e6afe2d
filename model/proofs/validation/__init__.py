"""Holds the checker's verdicts on client traces to the validator that Coq proved."""
