"""Joins the parts: protocols by name, files, and the options that the command and pytest share."""
