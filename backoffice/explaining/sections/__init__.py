"""The sections of an explanation, one for each part of the rules."""
