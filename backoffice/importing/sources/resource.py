"""Units and their parameters. Ramps are in MW a minute or an hour, and times in minutes or hours."""

from backoffice.importing.columns.classify import by_columns
from backoffice.importing.columns.source import Source
from backoffice.importing.columns.vocabulary import DURATION, RAMP, UNIT_NAMES

SOURCE = Source(
    "resource",
    lambda clues: by_columns(clues, "resource"),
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
    },
)
