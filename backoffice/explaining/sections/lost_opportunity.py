"""The lost opportunity lines, one at a time. A whole explanation reaches them through their declarations."""

from backoffice.explaining.sections.workings import explain_credit
from backoffice.explaining.story import Story
from settlement.credits import ct_not_called, dispatch_differential, instructions


def explain_differential(story: Story) -> None:
    explain_credit(story, dispatch_differential.CREDIT)


def explain_instructions(story: Story) -> None:
    explain_credit(story, instructions.CREDIT)


def explain_not_called(story: Story) -> None:
    explain_credit(story, ct_not_called.CREDIT)
