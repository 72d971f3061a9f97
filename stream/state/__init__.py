"""What a worker keeps, and how it keeps it through a crash."""
