"""Holding our statements against a bill."""
