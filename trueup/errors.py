"""What the functions raise. A bad event or row is no exception: it goes to `rejected`."""

from collections.abc import Iterator
from contextlib import contextmanager

from backoffice.files.errors import describe_os_error
from models.errors import TrueupError


class InputError(TrueupError):
    """A file or frame is absent, damaged, or not a table that can be read without a guess."""


class OptionError(TrueupError, ValueError):
    """An argument has a value that cannot be used."""


class RulebookError(TrueupError):
    """A rulebook is unknown, or its file is wrong."""


class NotFoundError(TrueupError):
    """The inputs were read, but have no statement to explain or nothing to compare."""


class MissingLibraryError(TrueupError, ImportError):
    """pandas or Polars was asked for, and is not installed."""


@contextmanager
def failing_as(kind: type[TrueupError]) -> Iterator[None]:
    """The back office has one error for all its steps. This gives it the class for the step that failed."""
    try:
        yield
    except (InputError, OptionError, RulebookError, NotFoundError):
        raise
    except TrueupError as error:
        raise kind(*error.args) from None
    except OSError as error:
        raise kind(describe_os_error(error)) from error
