"""Shadow settlement of PJM's operating reserve credits."""
