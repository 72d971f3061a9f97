"""Fitting the uncertain parameters of the rules to a bill."""
