"""Running a worker as the whole of a process."""

import asyncio
import logging
import os
import signal
import sys
import time
from typing import NoReturn

from models.errors import TrueupError
from stream.app import FaustCrashed
from stream.worker import Worker, WorkerSettings

log = logging.getLogger("trueup")


def run_process(settings: WorkerSettings) -> NoReturn:
    """Exit 0 when asked to stop, and 2 when the worker must not go on. If Faust gives up, start again in place."""
    status = 2
    loop = asyncio.new_event_loop()
    asyncio.set_event_loop(loop)
    try:
        loop.run_until_complete(Worker(settings).run())
        status = 0
    except FaustCrashed as crash:
        log.warning("the connection to the consumer group failed (%s); starting again", crash)
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: os._exit(0))
        time.sleep(1)
        # These two apply to one start. A second --restate could undo a later change of rules.
        arguments = [each for each in sys.orig_argv[1:] if each not in ("--restate", "--accept-lost-records")]
        os.execv(sys.executable, [sys.executable, *arguments])
    except (TrueupError, OSError) as error:
        log.error("%s", error)
    except Exception as error:
        log.error("internal error (%s: %s)", type(error).__name__, error, exc_info=bool(os.environ.get("TRUEUP_DEBUG")))
    # Faust's consumer thread can outlive its app when the broker has gone, and would keep the process alive.
    sys.stderr.flush()
    os._exit(status)
