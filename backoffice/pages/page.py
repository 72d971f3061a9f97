"""Putting the front end together as one page."""

import re
from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from string import Template

import orjson

from settlement.credits import LINES
from settlement.rules.reasons import ELIGIBILITY

_SCRIPTS = ("dom", "words", "clock", "sources", "alerts", "fleet", "chart", "day", "month", "comparison", "app")


def chart_library() -> str:
    """plotly.js, as the plotly package ships it."""
    return files("plotly").joinpath("package_data", "plotly.min.js").read_text(encoding="utf-8")


def report_page(data: object) -> str:
    """Holds its data and the chart library. The library is inert text until a chart is first drawn."""
    # In minified code these can only be in a string or a pattern, where the escape means the same.
    library = re.sub(r"(?i)<(?=/script|!--)", r"\\x3C", chart_library())
    embedded = (
        f'<script type="application/json" id="report-data">{_json(data)}</script>\n'
        f'<script type="text/plain" id="chart-library">{library}</script>'
    )
    return _page("report", embedded, library_source=_hash(library), data_source="'none'")


def dashboard_page() -> str:
    return _page("dashboard", "", library_source="'self'", data_source="'self'")


def _page(kind: str, embedded: str, library_source: str, data_source: str) -> str:
    script = "\n".join(['"use strict";', _words_of_the_core(), *(_asset(f"{name}.js") for name in _SCRIPTS)])
    policy = (
        f"default-src 'none'; script-src {_hash(script)} {library_source}; connect-src {data_source}; "
        "style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'"
    )
    parts = {"kind": kind, "policy": policy, "style": _asset("page.css"), "embedded": embedded, "script": script}
    return Template(_asset("page.html")).substitute(parts)


def _words_of_the_core() -> str:
    titles = [(name, line.title) for name, line in LINES.items()]
    reasons = [(code, wording.words) for code, wording in ELIGIBILITY.items()]
    return f"const LINE_TITLES = new Map({_json(titles)});\nconst REASONS = new Map({_json(reasons)});"


def _json(data: object) -> str:
    # With no `<` in it, no name can end the script element.
    return orjson.dumps(data).decode().replace("<", "\\u003c")


def _asset(name: str) -> str:
    return files("backoffice.pages").joinpath("assets", name).read_text(encoding="utf-8")


def _hash(script: str) -> str:
    return f"'sha256-{b64encode(sha256(script.encode()).digest()).decode()}'"
