"""Units and their parameters. Ramps are in MW a minute or an hour, and times in minutes or hours."""

from difflib import get_close_matches

from backoffice.importing.columns.classify import by_columns
from backoffice.importing.columns.source import Clues, Contents, Source
from backoffice.importing.columns.values import NO_VALUE
from backoffice.importing.columns.vocabulary import DURATION, RAMP, UNIT_NAMES, VALUES, words

_REGIONS = [each for name, others in VALUES["region"].items() for each in (name, *others.split())]
_OWN_REGIONS = (
    "its regions are not all east or west, so no regional deviation rate is charged; "
    "to charge one, add a column Deviation Region"
)


def _recognise(clues: Clues) -> Contents | None:
    contents = by_columns(clues, "resource")
    if contents and (region := contents.all[0].columns.get("region")):
        # A company may have regions of its own. A misspelling of ours stays, to be a bad row.
        cells = {cell for row in clues.header.first_rows for cell in row[region.at : region.at + 1]} - NO_VALUE
        is_ours = all(_is_nearly_ours(words(cell[:40])) for cell in cells)
        if clues.header.names[region.at] == "region" and not is_ours:
            del contents.all[0].columns["region"]
            contents.consulted = (region.at,)
            contents.notes.append(_OWN_REGIONS)
    return contents


def _is_nearly_ours(name: str) -> bool:
    return name in _REGIONS or bool(get_close_matches(name, VALUES["region"], cutoff=0.75))


SOURCE = Source(
    "resource",
    _recognise,
    columns={
        "resource": [*UNIT_NAMES, "name"],
        "technology": ["technology(_type)?", "(unit|resource)_type|tech|type"],
        "soak": ["(has_)?soak(_unit|_process)?"],
        "ramp_mw_per_min": [f"(ramp|ramp_up|up_ramp|default_ramp){RAMP}"],
        "ramp_down_mw_per_min": [f"(ramp_down|down_ramp){RAMP}"],
        "notification_minutes": [f"(notification|notify){DURATION}"],
        "startup_minutes": [f"(startup|start){DURATION}"],
        "min_run_minutes": [f"min_?(run|runtime|up){DURATION}"],
        "ramp_down_minutes": [f"ramp_down{DURATION}"],
        "reserve_zone": ["reserve_(sub)?zone"],
        "region": ["(deviation|bor)_region", "region"],
    },
)
