"""The topics, and the records on them."""
