"""The settlement rules: pure functions of facts and a rulebook."""
