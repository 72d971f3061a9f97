"""Waivers: a finding's id and a reason, in a table of their own or added to the list that `trueup check` writes."""

from typing import Any

from backoffice.importing.columns.classify import by_own_fields
from backoffice.importing.columns.source import Source
from models.events import REFUSAL_PREFIX

_NO_UNIT = "(no unit)"


def _complete(event: dict[str, Any]) -> None:
    """Only a refusal's waiver may lack a unit, since `check` lists some refusals without one."""
    if event["resource"] == _NO_UNIT and not str(event.get("finding")).startswith(REFUSAL_PREFIX):
        del event["resource"]


SOURCE = Source(
    "waiver",
    lambda clues: by_own_fields(clues, "waiver"),
    columns={
        "finding": ["(finding|refusal)_?id", "finding|refusal"],
        # Not `Notes` or `Comment`: a remark beside a finding must not waive it.
        "reason": ["(waiver?_)?reason|reason_(waived|for_waiv(er|ing))", "why(_waived)?|justification"],
        # `trueup check` writes a `waived_by` of its own, so a column that is added beside it comes first.
        "by": ["by", "(approved|accepted|reviewed|signed)_by|who|approver|reviewer|analyst", "waived_by"],
    },
    called="waivers?",
    defaults={"resource": _NO_UNIT},
    completer=lambda table, header, options: _complete,
)
