"""Why each stretch of the day is eligible for the make-whole, or is not."""

from backoffice.explaining.story import Story, stretches
from settlement.day import Window
from settlement.rules.reasons import ELIGIBILITY

# For each reason: the words, and the rule if it is our own reading.
REASONS = {code: (each.words, each.rule if each.mark == "ours" else "") for code, each in ELIGIBILITY.items()}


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
    words, rule = REASONS[window.reason]
    if window.eligible and window.offline:
        words += ", though offline"
    elif window.eligible and window.soaking_at_meter:
        words += ", and soaking"
    return f"{words} {story.page.ours(rule)}" if rule else words
