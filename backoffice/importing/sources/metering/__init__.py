"""What a unit made, and the tables of bare MW that may be that."""
