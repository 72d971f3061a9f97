"""An analyst's decisions: closed days, billed months and waivers."""
