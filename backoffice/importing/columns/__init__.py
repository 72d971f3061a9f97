"""Recognising a table by its columns: the engine that all kinds of table share."""
