"""What is recorded of a prefix as a whole: its rulebook, its closed months, and which topics are its own."""
