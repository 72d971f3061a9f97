"""The commands that settle files or keep a book, and show the results."""
