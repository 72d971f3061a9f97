"""Events and outputs, the market calendar, and money."""
