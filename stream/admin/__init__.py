"""Creating the topics, and checking that they are safe to bill from."""
