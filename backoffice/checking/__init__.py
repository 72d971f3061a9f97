"""The step before billing: everything in the inputs that needs a look."""
