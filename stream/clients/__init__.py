"""Sending to a prefix's input topics, and reading its outputs."""
