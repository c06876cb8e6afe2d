"""Draws a client trace as one self-contained HTML page."""
