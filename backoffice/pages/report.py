"""The report: one file that holds the page, the chart library and every day."""

import gzip
from base64 import b64encode
from contextlib import closing
from pathlib import Path
from typing import Any

import orjson

from backoffice.files.drafts import Drafts
from backoffice.files.own_files import Kind
from backoffice.files.safe_output import Guard
from backoffice.pages.page import report_page
from backoffice.pages.reading import read_folder
from backoffice.pages.store import Store
from backoffice.pages.views import day_view, fleet_view
from models.errors import TrueupError


def write_report(folder: Path, out: Path) -> dict[str, Any]:
    """Returns the fleet view. A failure leaves any earlier report as it was."""
    if out.suffix.lower() not in (".html", ".htm"):
        raise TrueupError(f"--out {out}: a report is a web page; name a .html file")
    Guard([folder]).check(out, (Kind.REPORT, Kind.PLACEHOLDER))
    with closing(Store()) as store:
        read_folder(folder, store)
        fleet = fleet_view(store)
        days = [(each.resource, each.day, _packed(day_view(store, each))) for each in store.statements()]
    with Drafts(f"--out {out}") as drafts:
        drafts.write(out, report_page({"fleet": fleet, "days": days}).encode())
    return fleet


def _packed(view: dict[str, Any]) -> str:
    """Each day is packed alone, so that the browser unpacks only the one that is chosen."""
    return b64encode(gzip.compress(orjson.dumps(view), compresslevel=6, mtime=0)).decode()
