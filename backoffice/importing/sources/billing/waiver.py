"""Waivers: a finding's id and a reason, in a table of their own or added to the list that `trueup check` writes."""

from backoffice.importing.columns.classify import by_own_fields
from backoffice.importing.columns.source import Source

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
)
