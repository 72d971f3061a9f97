"""Settling files with no broker, under one rulebook or several."""
