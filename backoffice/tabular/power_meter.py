"""Power Meter's XML, an upload or a download, as a table of meter reads."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from xml.etree.ElementTree import Element

from backoffice.files.decoding import OnProgress, read_chunks
from backoffice.files.xml_elements import read_elements
from backoffice.tabular.cells import Numeral
from backoffice.tabular.delimited import Row
from backoffice.tabular.grids import Grid
from models.errors import TrueupError

ROOT = re.compile(rb"<([\w.-]+:)?(Submitted)?MeterValues[\s>/]")

_ID, _NAME, _ACCOUNT, _INTERVAL = "meterAccountID", "meterAccountName", "meterAccount", "intervalValue"
_FIELDS = ("startDate", "endDate", "mw")
_WRAPPERS = {"SubmittedMeterValues", "MeterValues", "meterValues", "hourlyMeterValues"}
_NUMBER = re.compile(r"-?\d+(\.\d+)?", re.ASCII)
_UNREAD_LISTED = 20


class PowerMeterGrid(Grid):
    """Row 0 is the header, so that a row's number is its `intervalValue`'s."""

    def __init__(self, path: Path, file: str, head: bytes) -> None:
        super().__init__(path, file)
        # What a table is called gives a plain MW column its type, and a sheet's name outranks the file's.
        self.sheet = "meter"
        # UTF-16 has been turned to UTF-8 by now, whatever the file declares.
        is_legacy = re.search(rb"""encoding=["'](iso-8859|windows-|cp)""", head[:200], re.IGNORECASE)
        self._encoding = None if is_legacy else "utf-8"
        # The elements and attributes that are not read.
        self.unread: list[str] = []
        # The mapping's names. An account that is among them by its id alone is called by its id.
        self.names: Mapping[str, str] = {}
        self._accounts: list[dict[str, str]] = [{}]
        self._scan()

    def _elements(self, on_progress: OnProgress | None = None) -> Iterator[Element]:
        chunks = read_chunks(self.path, self.name, on_progress)
        return read_elements(chunks, self.name, (_ID, _NAME, _INTERVAL), self._encoding)

    def _scan(self) -> None:
        count = 0
        for element in self._elements():
            if element.tag == _ACCOUNT:
                self._accounts.append({})
            elif element.tag in (_ID, _NAME):
                if element.tag in self._accounts[-1]:
                    raise TrueupError(f"{self.name}: has a {_ACCOUNT} with more than one {element.tag}")
                self._accounts[-1][element.tag] = (element.text or "").strip()
            elif element.tag == _INTERVAL:
                count += 1
                if twice := [field for field in _FIELDS if len(element.findall(field)) > 1]:
                    raise TrueupError(f"{self.name}, row {count}: has more than one {twice[0]}")
            elif element.tag not in _WRAPPERS:
                self._note_unread(element.tag)
            for part in element.iter():
                if part is not element and part.tag not in _FIELDS:
                    self._note_unread(part.tag)
                for attribute in part.attrib:
                    if "XMLSchema-instance}" not in attribute:
                        self._note_unread(attribute.rpartition("}")[2])
        if not count:
            raise TrueupError(f"{self.name}: is Power Meter XML with no {_INTERVAL} in it")

    def _note_unread(self, name: str) -> None:
        if name not in self.unread and len(self.unread) < _UNREAD_LISTED:
            self.unread.append(name)

    def rows(self, on_progress: OnProgress | None = None) -> Iterator[Row]:
        yield 0, ["Unit Name", "Interval Beginning", "Interval Ending", "MW"]
        units = map(self._unit, self._accounts)
        unit, number = next(units), 0
        for element in self._elements(on_progress):
            if element.tag == _ACCOUNT:
                unit = next(units)
            elif element.tag == _INTERVAL:
                number += 1
                start, end, mw = (element.findtext(field, "").strip() for field in _FIELDS)
                yield number, [unit, start, end, Numeral(mw) if _NUMBER.fullmatch(mw) else mw]

    def _unit(self, account: dict[str, str]) -> str:
        name, number = account.get(_NAME, ""), account.get(_ID, "")
        return number if not name or (number in self.names and name not in self.names) else name
