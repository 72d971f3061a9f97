"""The Faust worker, and the clients that talk to its topics."""

from models.old_imports import keep_old_names

keep_old_names()
