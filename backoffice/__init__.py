"""The command line, and the work done on files."""
