"""A real worker with a fault built in, run as `python -m tests.support.faulty_worker worker ...`.

FAULT_FILE names a file. Once the test writes [step, topic ending, nth write, records let through, signal] there,
the worker sends itself that signal at that write. FAULT_BUG names a bug to add. Faust crashes when
the file that FAULT_FLAG names appears. No price is joined while the one that FAULT_PRICE_GATE names exists.
"""

import asyncio
import json
import os
import signal
from contextvars import ContextVar
from pathlib import Path

from backoffice.cli import main
from settlement import settle
from settlement.book.storing import WAITS_UNTIL
from stream.agents import intake, settling
from stream.agents.intake import Intake
from stream.agents.prices import PriceJoin
from stream.agents.tracking import Tracking
from stream.alerting.desk import Desk
from stream.app import SettlementApp
from stream.broker.client import Kafka
from stream.state.tables.changelog import Changelog

step = ContextVar("step", default="")
writes = 0


def named(name, work):
    async def run(*arguments):
        token = step.set(name)
        try:
            return await work(*arguments)
        finally:
            step.reset(token)

    return run


def with_fault(append):
    async def run(kafka, to, records, compress=False):
        global writes
        records, plan = list(records), Path(os.environ["FAULT_FILE"])
        if records and plan.exists():
            at_step, topic, nth, let_through, signal_name = json.loads(plan.read_text())
            if step.get() == at_step and to.topic.endswith(topic) and (writes := writes + 1) == nth:
                plan.unlink()
                await append(kafka, to, records[:let_through], compress)
                if signal_name == "SIGKILL":
                    # Let the writes that go out beside this one land.
                    await asyncio.sleep(0.05)
                os.kill(os.getpid(), signal.Signals[signal_name])
                records = records[let_through:]
        return await append(kafka, to, records, compress)

    return run


def marks_last(save):
    """Breaks the order of writes: a batch's facts are saved with no marks before them."""

    async def run(changelog, pages):
        pages = list(pages)
        return await save(changelog, pages[1:] if step.get() == "tracking" else pages)

    return run


def throws_on_one_resource(track):
    def run(day):
        if day.facts.resource == "BAD":
            raise ZeroDivisionError("a bug")
        return track(day)

    return run


def throws_on_the_first_award(read_fact):
    thrown = []

    def run(line, warn):
        if b"da_award" in line and not thrown:
            thrown.append(line)
            raise ZeroDivisionError("a bug")
        return read_fact(line, warn)

    return run


def faust_gives_up_once(commit):
    async def run(app):
        flag = Path(os.environ["FAULT_FLAG"])
        if flag.exists():
            flag.unlink()
            await app.faust.crash(RuntimeError("a commit failed"))
        await commit(app)

    return run


def behind_a_gate(take):
    async def run(*arguments):
        while Path(os.environ["FAULT_PRICE_GATE"]).exists():
            await asyncio.sleep(0.05)
        await take(*arguments)

    return run


if __name__ == "__main__":
    Intake.take = named("intake", Intake.take)
    PriceJoin.take = named("prices", PriceJoin.take)
    Tracking.take = named("tracking", Tracking.take)
    Tracking._close = named("closing", Tracking._close)
    Tracking._settle_some = named("handover", Tracking._settle_some)
    Desk._write = named("alerts", Desk._write)
    settling._write = named("settlement", settling._write)
    if "FAULT_FILE" in os.environ:
        Kafka.append = with_fault(Kafka.append)
    if os.environ.get("FAULT_BUG") == "marks_last":
        Changelog.save = marks_last(Changelog.save)
    if os.environ.get("FAULT_BUG") == "throws":
        settle.track = throws_on_one_resource(settle.track)
    if os.environ.get("FAULT_BUG") == "loses_an_award":
        intake.read_fact = throws_on_the_first_award(intake.read_fact)
    if os.environ.get("FAULT_BUG") == "rates_follow_postings":
        WAITS_UNTIL["deviation_rate"] = "posted"
    if "FAULT_PRICE_GATE" in os.environ:
        PriceJoin.take = behind_a_gate(PriceJoin.take)
    if "FAULT_FLAG" in os.environ:
        SettlementApp.commit = faust_gives_up_once(SettlementApp.commit)
    main()
