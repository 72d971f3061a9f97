"""Checks of a figure or a time that cannot be right, whatever the unit did."""
