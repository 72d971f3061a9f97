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
from backoffice.pages.comparison_view import comparison_view
from backoffice.pages.month_view import month_view
from backoffice.pages.page import report_page
from backoffice.pages.reading import read_folder
from backoffice.pages.store import Store
from backoffice.pages.views import day_view, fleet_view
from backoffice.results.month import ItemsOfLines, month_statement
from backoffice.results.reading import read_postings
from models.errors import TrueupError


def write_report(folder: Path, out: Path) -> dict[str, Any]:
    """Returns the fleet view."""
    return dict(write_views(folder, out)["fleet"])


def write_views(
    folder: Path, out: Path, month: str | None = None, other: Path | None = None, mapping: ItemsOfLines | None = None
) -> dict[str, Any]:
    """Returns the views, by name. A failure leaves any earlier report as it was."""
    if out.suffix.lower() not in (".html", ".htm"):
        raise TrueupError(f"--out {out}: a report is a web page; name a .html file")
    Guard([folder, other]).check(out, (Kind.REPORT, Kind.PLACEHOLDER))
    with closing(Store()) as store:
        read_folder(folder, store)
        views = {"fleet": fleet_view(store)}
        if month:
            views["statement"] = month_view(month_statement(month, store.statements(), read_postings(folder), mapping))
        if other:
            with closing(Store()) as others:
                read_folder(other, others)
                views["comparison"] = comparison_view((store, others), (folder, other), month)
        days = [(each.resource, each.day, _packed(day_view(store, each))) for each in store.statements()]
    with Drafts(f"--out {out}") as drafts:
        drafts.write(out, report_page({**views, "days": days}).encode())
    return views


def _packed(view: dict[str, Any]) -> str:
    """Each day is packed alone, so that the browser unpacks only the one that is chosen."""
    return b64encode(gzip.compress(orjson.dumps(view), compresslevel=6, mtime=0)).decode()
