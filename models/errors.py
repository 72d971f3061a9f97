"""The one error that is meant for a user's eyes."""


class TrueupError(Exception):
    """The work could not be done. The message names the place and the cause; commands exit 2 with it."""
