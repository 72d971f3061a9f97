"""Run as a script: from an .xls on standard input to its pickled sheets on standard output.

calamine ends its whole process when a damaged file asks for too much memory, so it is given one of its own.
"""

import io
import pickle
import sys
from contextlib import suppress

from python_calamine import CalamineWorkbook

_MAX_MEMORY = 1 << 30


def main() -> None:
    with suppress(ImportError, ValueError, OSError):  # Windows and macOS have no such limit
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MAX_MEMORY, _MAX_MEMORY))
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = []
    for index, title in enumerate(book.sheet_names):
        rows = enumerate(book.get_sheet_by_index(index).to_python(skip_empty_area=False), 1)
        filled = {number: {at: value for at, value in enumerate(row) if value != ""} for number, row in rows}
        sheets.append((title, filled))
    pickle.dump(sheets, sys.stdout.buffer)


if __name__ == "__main__":
    main()
