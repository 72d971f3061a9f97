"""Checks that the meter, the logs and the awards agree on when the unit started, ran and stopped."""
