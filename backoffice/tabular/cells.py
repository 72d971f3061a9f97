"""From a cell's text to a value. Each reader raises ValueError with what is wrong."""

import re
import unicodedata

from models.fields import read_name, shown

_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?", re.ASCII)
_POINT_NUMBER = re.compile(r"([1-9]\d{0,2}(,\d{3})+|\d*)(\.\d*)?([eE][+-]?\d+)?", re.ASCII)
_COMMA_NUMBER = re.compile(r"([1-9]\d{0,2}(\.\d{3})+|\d*)(,\d*)?([eE][+-]?\d+)?", re.ASCII)
_WHOLE_NUMBER = re.compile(r"(\d+)(?:[.,]0{1,2})?|([1-9]\d{0,2}([,.' ])\d{3}(?:\3\d{3})*)(?:(?!\3)[.,]00)?", re.ASCII)
_DRESS = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{RIGHT SINGLE QUOTATION MARK}", "--'", "\N{ZERO WIDTH SPACE}")
# Signs, brackets and currency may stand round the digits, but not among them.
_DRESSED = re.compile(r"((?:[-+($' ]|USD)*+)(.*?[\d.,])((?:[-)$ ]|USD)*+)", re.ASCII)
# Spaces and apostrophes part thousands only.
_SPACED = re.compile(r"[1-9]\d{0,2}([ '])\d{3}(\1\d{3})*([.,]\d*)?", re.ASCII)
_ACCOUNTING_ZERO = re.compile(r"\$\s*-|-\s*\$")
_LONGEST_NUMBER = 200
# How a spreadsheet is told to keep 007 or =A as text.
_KEPT_AS_TEXT = re.compile(r"""="(.*)"|'([-=+@\d].*)""", re.DOTALL)
_FLAGS = {"true": True, "t": True, "yes": True, "y": True, "1": True}
_FLAGS |= {"false": False, "f": False, "no": False, "n": False, "0": False}

# Stands in a workbook's cell for a formula that has no saved value.
NOT_CALCULATED = "#NOT CALCULATED"
_ERRORS = "#N/A #REF! #VALUE! #DIV/0! #NAME? #NUM! #NULL! #SPILL! #CALC! #FIELD! #BLOCKED! #CONNECT! #BUSY! #ERROR!"
_ERRORS += "".join(f" Err:{code}" for code in range(501, 541))  # LibreOffice's
# What is wrong with each cell that has no value and yet is not empty. A CSV that a spreadsheet saved has them too.
ERROR_CELLS = {
    NOT_CALCULATED: "is a formula with no saved value; open the workbook in a spreadsheet and save it",
    **{error: f"is the error {error}; open the workbook, correct the cell and save it" for error in _ERRORS.split()},
}


class Numeral(str):
    """A number that a workbook or JSON held as a number, so that its point is a decimal point."""


def _sign_and_digits(text: str) -> tuple[str, str]:
    text = " ".join(text.translate(_DRESS).split())
    if len(text) <= _LONGEST_NUMBER and (found := _DRESSED.fullmatch(text)):
        before, digits, after = found.groups()
        if _SPACED.fullmatch(digits):
            digits = re.sub("[ ']", "", digits)
        text = re.sub("[$' ]|USD", "", before) + digits + re.sub("[$ ]|USD", "", after)
    if text.startswith("(") and text.endswith(")"):
        return "-", text[1:-1]
    if text.endswith("-"):
        return "-", text[:-1]
    return ("-", text[1:]) if text.startswith("-") else ("", text.removeprefix("+"))


def decimal_mark(text: str) -> str | None:
    """The decimal mark that a number proves its file to use. `12` and `1,037` prove nothing."""
    if isinstance(text, Numeral):
        return None
    digits = _sign_and_digits(text)[1]
    point, comma = bool(_POINT_NUMBER.fullmatch(digits)), bool(_COMMA_NUMBER.fullmatch(digits))
    return None if point == comma else "." if point else ","


def read_decimal(text: str, mark: str) -> str:
    """The digits that were written, without a spreadsheet's dress: `($1,037.250)` is `-1037.250`."""
    if (mark == "." and _PLAIN_NUMBER.fullmatch(text)) or isinstance(text, Numeral):
        return text
    if _ACCOUNTING_ZERO.fullmatch(text):
        return "0"
    sign, digits = _sign_and_digits(text)
    pattern, grouping = (_POINT_NUMBER, ",") if mark == "." else (_COMMA_NUMBER, ".")
    if not pattern.fullmatch(digits) or not digits.lstrip(mark)[:1].isdigit():
        hint = f" (this file's decimal mark is '{mark}')" if decimal_mark(text) else ""
        raise ValueError(f"must be a number, not {shown(text)}{hint}")
    return sign + digits.replace(grouping, "").replace(",", ".")


def read_whole(text: str) -> int:
    """Refuses `2.15611E+09`: a spreadsheet that wrote it has dropped digits."""
    if len(text) > 30 or not (found := _WHOLE_NUMBER.fullmatch(" ".join(text.split()))):
        raise ValueError(f"must be a whole number written in full, not {shown(text)}")
    return int(found[1] or re.sub(r"\D", "", found[2]))


def read_flag(text: str) -> bool:
    if text.lower() not in _FLAGS:
        raise ValueError(f"must be True or False, not {shown(text)}")
    return _FLAGS[text.lower()]


def read_text(text: str) -> str:
    """A name, the same whichever system typed its accents and spaces."""
    if text in ERROR_CELLS:
        raise ValueError(ERROR_CELLS[text])
    if found := _KEPT_AS_TEXT.fullmatch(text):
        text = found[1] or found[2] or ""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\N{NO-BREAK SPACE}", " ").strip("\N{ZERO WIDTH SPACE}")
    return read_name(str(text))
