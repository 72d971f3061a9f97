"""The rules that lay out a day: its runs, offers, TRLD, eligibility and start-ups."""
