"""The three pivotal supplier test on a table of supply."""
