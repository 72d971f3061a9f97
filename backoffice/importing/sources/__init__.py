"""A file for each kind of input. Each has a `SOURCE`, and is found by being here or in a sub-folder."""
