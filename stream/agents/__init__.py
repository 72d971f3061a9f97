"""The four agents' work: intake, the price join, tracking and settling."""
