"""A seeded, made-up fleet and its events."""

from backoffice.simulation.timeline import DEFAULT_START, simulate

__all__ = ["DEFAULT_START", "simulate"]
