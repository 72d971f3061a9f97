"""The commands that hold results against a bill or other rules, and the market-wide calculations."""
