"""Why each stretch of the day is eligible for the make-whole, or is not."""

from backoffice.explaining.story import Story, stretches
from settlement.day import Window

# For each of the core's reasons: the words, and the rule if it is our own reading.
REASONS = {
    "day_ahead_commitment": ("in a day-ahead commitment that PJM ran", ""),
    "minimum_run": ("in the minimum run time", ""),
    "pjm_log": ("running for PJM", ""),
    "ramp_up": ("ramping up for PJM", "E3"),
    "ramp_down": ("ramping down after PJM's release", ""),
    "no_run": ("no run is under way", ""),
    "running_for_company": ("running for the company", ""),
    "released_by_pjm": ("released by PJM, with no ramp-down left to claim", ""),
    "released_by_company": ("released by the company", ""),
    "tripped": ("tripped", ""),
    "ramp_up_hourly_meter": ("a ramp-up needs five-minute meter reads", ""),
    "ramp_up_no_offer": ("a ramp-up needs an offer to compare", ""),
    "ramp_up_higher_offer": ("not a ramp-up, as its offer is above the commitment's", ""),
    "not_ramping": ("online early, but not ramping", "E3"),
    "offline": ("offline", ""),
    "no_meter_read": ("no meter read", ""),
    "soaking": ("soaking", ""),
}


def explain_eligibility(story: Story) -> None:
    groups = stretches(story.day.windows, lambda each: (each.owner, each.segment, why_eligible(story, each)))
    story.page.heading("Which intervals are eligible for the make-whole")
    story.page.table(
        ["time", "HE", "eligible", "why"],
        [[*story.when(group), eligible_in(group[0]), why_eligible(story, group[0])] for group in groups],
    )
    if len(story.statement.segments) > 1:
        story.page.say(
            "A run's commitment is its segment 1, and the rest is its segment 2. A gain in one segment is not set",
            f"against a loss in another {story.page.ours('E7')}.",
        )


def eligible_in(window: Window) -> str:
    return f"segment {window.segment}" if window.eligible else "no"


def why_eligible(story: Story, window: Window) -> str:
    words, rule = REASONS.get(window.reason, (window.reason.replace("_", " "), ""))
    if window.eligible and window.offline:
        words += ", though offline"
    elif window.eligible and window.soaking_at_meter:
        words += ", and soaking"
    return f"{words} {story.page.ours(rule)}" if rule else words
