"""A book that lasts: adding files to it run by run, and saying what moved."""
