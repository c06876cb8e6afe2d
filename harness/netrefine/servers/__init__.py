"""Starts, reaches, watches and stops the server under test."""
