"""From a table's columns to events: the engine that all kinds of table share."""
