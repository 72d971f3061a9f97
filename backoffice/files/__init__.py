"""Reading and writing files as bytes and lines."""
