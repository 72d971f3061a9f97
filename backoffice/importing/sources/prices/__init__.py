"""The prices and rates that PJM publishes."""
