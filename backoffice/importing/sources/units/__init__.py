"""What a unit is, what it offers, and when its offer was mitigated."""
