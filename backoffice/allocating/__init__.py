"""`trueup allocate`: from tables of market totals and of participants to a table of charges."""
