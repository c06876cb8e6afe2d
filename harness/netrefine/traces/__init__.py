"""Traces, and how their bytes become operations."""
