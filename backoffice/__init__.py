"""The command line, and the work done on files."""

from models.old_imports import keep_old_names

keep_old_names()
