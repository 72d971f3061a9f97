"""The settlement rules: pure functions of facts and a rulebook."""

from models.old_imports import keep_old_names

keep_old_names()
