"""The day's logs and runs, and where tracking started and stopped."""

from collections.abc import Iterator

from backoffice.explaining.page import figure
from backoffice.explaining.story import Story, stretches
from settlement.carry import ENERGY_LOGS, Run
from settlement.day import Window
from settlement.rules.reasons import WORDINGS

_LOGS = {
    "pjm_future": "PJM scheduled the unit",
    "pjm_now": "PJM called the unit on",
    "company": "the company ran the unit",
    "pjm_release": "PJM released the unit",
    "company_release": "the company released the unit",
    "trip": "the unit tripped",
}


def explain_runs(story: Story) -> None:
    day, clock = story.day, story.clock
    events = [(run.t0, _start(story, run)) for run in day.runs if run.t0 >= day.first or _bears_on_today(story, run)]
    for run in day.runs:
        for log in run.logs:
            if log.log_id != run.first.log_id and log.interval >= day.first:
                text = f"{_LOGS[log.kind]} (log {log.log_id})."
                if log.kind in ENERGY_LOGS:
                    text += " The same run goes on, with no new start-up."
                elif log.hold_end > log.interval:
                    text += f" Its commitment holds until {clock.at(log.hold_end)}, and TRLD goes on following."
                events.append((log.interval, text))
    events += _tracking(story)
    for windows in stretches(day.windows, lambda window: window.instruction):
        if kind := windows[0].instruction:
            text = f"PJM instructed a {kind.replace('_', ' ')} until {clock.at(windows[-1].interval + 1)}."
            if any(window.tracking_reason == "aims_at_basepoint" for window in windows):
                text += f" TRLD aims at the basepoint {story.page.ours('D2')}."
            events.append((windows[0].interval, text))
    story.page.heading("What happened")
    if not events:
        story.page.say("No run was under way, so nothing is tracked and TRLD is the meter.")
    events.sort(key=lambda pair: pair[0])
    story.page.table(["time", "event"], [[clock.at(at), text[0].upper() + text[1:]] for at, text in events])


def _bears_on_today(story: Story, run: Run) -> bool:
    return any(window.owner is run or (window.run is run and window.tracked) for window in story.day.windows)


def _start(story: Story, run: Run) -> str:
    clock, log = story.clock, run.first
    text = f"A run starts: {_LOGS[log.kind]} (log {log.log_id}, effective {clock.moment(log.effective)})."
    if reason := story.day.run_start_reasons.get(run):
        text += " " + story.sentence(reason)
    return text + (f" Its minimum run ends at {clock.at(run.min_run_end)}." if run.pjm_started else "")


def _tracking(story: Story) -> Iterator[tuple[int, str]]:
    was_tracked = story.day.carried.trld_level is not None
    for window in story.day.windows:
        if window.tracked and window.interval in story.day.tracking_start_reasons:
            yield window.interval, why_tracking_starts(story, window)
        elif window.tracked and window.interval == story.day.first:
            yield window.interval, f"Tracking carries over midnight, at {figure(window.level)} MW."
        elif was_tracked and not window.tracked:
            yield window.interval, f"Tracking stops: {why_untracked(window)}."
        was_tracked = window.tracked


def why_tracking_starts(story: Story, window: Window) -> str:
    return story.sentence(story.day.tracking_start_reasons[window.interval])


def why_untracked(window: Window) -> str:
    return WORDINGS[window.tracking_reason].words
