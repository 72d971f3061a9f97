"""Units and their parameters. Ramps are in MW a minute or an hour, and times in minutes or hours."""

from backoffice.importing.columns.classify import by_columns
from backoffice.importing.columns.source import Clues, Contents, Source
from backoffice.importing.columns.vocabulary import DURATION, RAMP, UNIT_NAMES, words


def _recognise(clues: Clues) -> Contents | None:
    contents = by_columns(clues, "resource")
    if contents and (region := contents.all[0].columns.get("region")):
        # A company may have regions of its own.
        said = [words(cell) for cells in clues.header.first_rows for cell in cells[region.at : region.at + 1] if cell]
        if said and not any(each.startswith(("east", "west")) for each in said):
            del contents.all[0].columns["region"]
            contents.notes.append("its regions are not east or west, so no regional deviation rate is charged")
    return contents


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
