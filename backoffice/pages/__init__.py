"""The report and the dashboard: one front end, fed from a results folder or from the output topics."""
