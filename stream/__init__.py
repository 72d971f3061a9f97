"""The Faust worker, and the clients that talk to its topics."""
