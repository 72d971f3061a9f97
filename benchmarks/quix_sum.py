"""Quix Streams keeping one sum for each key. It runs in an environment of its own, and prints its seconds."""

import sys
import time
from typing import Any

from quixstreams import Application

address, state_dir, events, *topics = sys.argv[1:]
app = Application(address, consumer_group="quix", auto_offset_reset="earliest", state_dir=state_dir, loglevel="ERROR")
moments: list[float] = []


def add(event: dict[str, Any], state: Any) -> None:
    state.set("mw", state.get("mw", 0) + float(event.get("mw", 0)))
    moments.append(time.perf_counter())


for topic in topics:
    app.dataframe(app.topic(topic, value_deserializer="json")).update(add, stateful=True)
app.run(count=int(events), collect=False)
print(moments[-1] - moments[0])
