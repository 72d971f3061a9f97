"""Putting into words what the core computed for one resource and day."""
