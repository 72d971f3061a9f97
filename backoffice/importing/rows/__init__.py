"""From the rows of a table that has been recognised to its events."""
