"""A command that serves the dashboard, as a real process."""

import os
import re
import sys
from contextlib import contextmanager

from stream.broker.embedded import child_process
from tests.support.brokers import ROOT
from tests.support.pipeline import until


@contextmanager
def serving(folder, *arguments, **variables):
    """Gives the process and the dashboard's address."""
    log = folder / "serving.log"
    command = [sys.executable, "-m", "backoffice", *map(str, arguments)]
    environment = {**os.environ, "PYTHONPATH": str(ROOT), **variables}

    def address():
        assert process.poll() is None, log.read_text()
        return re.search(r"The dashboard is at (\S+) ", log.read_text())

    with log.open("wb") as output, child_process(command, stdout=output, stderr=output, env=environment) as process:
        yield process, until(address, "the dashboard").group(1)
    assert "Traceback" not in log.read_text()
