"""The commands that make, describe and check the inputs."""
