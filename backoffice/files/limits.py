"""How much a file may hold once it is unpacked. docs/reference/files.md lists these for users."""

from models.errors import TrueupError

MIB = 1 << 20

# Tables and logs pack 5 to 60 times. Only the same bytes over and over pack much tighter.
MAX_PACKING = 200
ALWAYS_UNPACKED = 16 * MIB
MAX_MEMBERS = 10_000
MAX_NESTED_ARCHIVES = 3
# Of what must be held in memory whole: a gzipped workbook or Parquet file, an .xls, or a workbook's shared text.
MAX_HELD_BYTES = 128 * MIB
MAX_COLUMNS = 2000
MAX_SHEETS = 1000
# These two are Excel's own.
MAX_SHEET_ROWS = 1_048_576
MAX_CELL_LENGTH = 32_767
# Of JSON, XML and TOML.
MAX_DEPTH = 64
MAX_DIGITS = 1000
MAX_RECORD_BYTES = 4 * MIB


class PastLimit(TrueupError):
    def __init__(self, place: str, what: str, limit: int, unit: str = "") -> None:
        amount = f"{limit // MIB} MiB" if unit == "bytes" else f"{limit:,} {unit}".strip()
        super().__init__(f"{place}: {what}; the limit is {amount}")


def check_unpacked(name: str, packed: int, unpacked: int) -> None:
    if unpacked > max(ALWAYS_UNPACKED, MAX_PACKING * packed):
        raise PastLimit(name, "unpacks to far more than a real table or log does", MAX_PACKING, "times its size")
