"""How a table is stored, and what its pages hold beside the book."""
