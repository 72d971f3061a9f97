"""What trueup writes. Money is a string with two decimals, MW a decimal string, and times are UTC with `Z`."""

from base64 import b64decode, b64encode
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, PlainSerializer, WithJsonSchema

from models.events import Frozen, InstructionKind, LogKind
from models.fields import MONTH_PATTERN

Status = Literal["open", "final", "incomplete"]
Severity = Literal["hold", "warning", "note"]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)

_FIXED = PlainSerializer(lambda value: format(value, "f"), when_used="json")
Money = Annotated[Decimal, _FIXED, WithJsonSchema({"type": "string", "pattern": r"^-?\d+\.\d\d$"})]
Quantity = Annotated[Decimal, _FIXED, WithJsonSchema({"type": "string", "pattern": r"^-?\d+(\.\d+)?$"})]


class StepParts(Frozen):
    """A step's shortfall is startup + cost - revenue - offsets. Each part is rounded on its own."""

    startup: Money
    cost: Money
    revenue: Money
    offsets: Money = Field(
        description="Day-ahead operating reserve, reserve excess, instruction credits and regulation opportunity."
    )


class UnpaidParts(Frozen):
    """Step 2 less the credit, by cause. No part is negative, and they add up to it."""

    not_following_dispatch: Money
    raised_offer: Money
    trip: Money


class SegmentCredit(Frozen):
    number: Literal[1, 2]
    start: datetime
    end: datetime
    step1: Money | None = Field(description="The shortfall at TRLD. Null under the single-step method.")
    step2: Money = Field(description="The shortfall at the meter.")
    credit: Money
    step1_parts: StepParts | None = None
    step2_parts: StepParts | None = None
    outcome: str | None = Field(default=None, description="A code for which step set the credit. Null in format 1.")
    unpaid_parts: UnpaidParts | None = Field(default=None, description="Null in format 1.")

    @property
    def unpaid(self) -> Decimal:
        """The part of the shortfall at the meter that step 1 kept from being paid."""
        return max(self.step2, self.credit) - self.credit


class Finding(Frozen):
    """Something that a check noticed. It changes no amount."""

    id: str = Field(description="Begins with the day. It changes when the facts that it objects to do.")
    code: str
    severity: Severity = Field(description="A hold stops billing. A warning may mean wrong money, and a note cannot.")
    start: datetime
    end: datetime
    text: str = Field(description="What we saw, what it probably means and how to mend it, in Eastern time.")
    waived: bool
    waived_by: str | None = None
    waived_reason: str | None = None
    rule: str = Field(description="Its number in the rule reference.")
    event_type: str = Field(description="The type of event to look at.")
    refusal: str | None = Field(default=None, description="For a refused event, the `id` of its `rejected` record.")

    @property
    def holds(self) -> bool:
        return self.severity == "hold" and not self.waived


class Gap(Frozen):
    """An entry of `missing` that cannot be waived, as data."""

    kind: Literal["missing", "conflict", "failure"]
    event_type: str | None = Field(description="Null where the cause is on an earlier day, or is our own fault.")
    start: datetime
    end: datetime
    text: str = Field(description="In Eastern time.")


class LogEntry(Frozen):
    log_id: str
    kind: LogKind
    effective: datetime


class DailyCredit(Frozen):
    """A resource's statement for one operating day."""

    type: Literal["daily_credit"] = "daily_credit"
    resource: str
    day: date
    rules: str
    rules_digest: str = Field(description="Identifies the parameters that were in force on this day.")
    status: Status
    lines: dict[str, Money] = Field(description="An absent line is zero. Positive money is paid to the generator.")
    total: Money
    segments: tuple[SegmentCredit, ...]
    deviation_mwh: Quantity
    offer_deviation_mwh: Quantity
    missing: tuple[str, ...]
    warnings: tuple[str, ...]
    logs: tuple[LogEntry, ...] = Field(default=(), description="The day's dispatch logs, soak logs included.")
    findings: tuple[Finding, ...] = Field(
        default=(),
        description="The worst first. A hold that is not waived is also in `missing`, the rest in `warnings`.",
    )
    gaps: tuple[Gap, ...] = Field(default=(), description="The rest of `missing`. Empty in format 1.")

    @property
    def holds(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.holds]


class IntervalCredit(Frozen):
    """A resource's five-minute interval. Amounts are rounded for display; daily lines sum the unrounded ones."""

    type: Literal["interval_credit"] = "interval_credit"
    resource: str
    start: datetime
    day: date
    status: Status
    meter_mw: Quantity | None
    da_mw: Quantity
    basepoint_mw: Quantity | None
    trld_mw: Quantity | None
    tracked: bool
    eligible: bool
    reason: str = Field(description="Why the interval is eligible, or why not.")
    segment: Literal[1, 2] | None
    log: LogKind | None = Field(description="The kind of the dispatch log in effect.")
    instruction: InstructionKind | None
    rt_lmp: Quantity | None
    da_lmp: Quantity | None
    da_energy: Money | None
    balancing_energy: Money | None
    step1_cost: Money | None
    step1_revenue: Money | None
    step2_cost: Money | None
    step2_revenue: Money | None
    estimated: bool = Field(default=False, description="Telemetry stands in for the meter, until the read arrives.")


class Posting(Frozen):
    """An entry for billing. It is never changed or withdrawn; drop repeats by `posting_id`."""

    type: Literal["posting"] = "posting"
    posting_id: str
    resource: str
    day: date
    line: str
    amount: Money
    kind: Literal["original", "adjustment"]
    sequence: int = Field(description="How many postings for this resource, day and line came before it.")
    statement_digest: str = Field(description="The same for all postings that were made for one statement's lines.")
    billing_month: str | None = Field(
        default=None,
        pattern=MONTH_PATTERN,
        exclude_if=lambda month: month is None,
        description="Only if its day's month was closed when it was made: the first later month that was not.",
    )

    @property
    def billed_in(self) -> str:
        """The month whose statement has it."""
        return self.billing_month or f"{self.day:%Y-%m}"


class Alert(Frozen):
    """Something for the plant's desk to act on. The last record of an `alert_id` is the current one."""

    type: Literal["alert"] = "alert"
    alert_id: str = Field(description="The resource, the code and the start, with `|` between.")
    resource: str
    day: date
    code: str = Field(description="`off_trld`, `feed_quiet`, `prices_quiet` or `day_held`. More may be added.")
    state: Literal["raised", "cleared"]
    start: datetime
    end: datetime | None = Field(description="The end of the last interval that it is about. Null for a quiet feed.")
    mw: Quantity | None = Field(description="For `off_trld`: output less TRLD, in that last interval.")
    at_stake: Money | None = Field(description="For `off_trld`: what not following dispatch had cost that day by then.")
    text: str = Field(description="In Eastern time.")


class Header(Frozen):
    name: str
    value: str | None = Field(description="As text, with anything that is not UTF-8 replaced.")
    value_base64: str | None


class Rejected(Frozen):
    """An event that was refused, with all that is needed to mend it and send it again."""

    type: Literal["rejected"] = "rejected"
    reason: str
    file: str | None = None
    line: int | None = Field(None, description="In the file, or within the Kafka record; from 1.")
    topic: str | None = None
    partition: int | None = None
    offset: int | None = None
    original: str = Field(description="The line as text, with anything that is not UTF-8 replaced.")
    original_base64: str | None = Field(None, description="The exact bytes, where `original` cannot hold them.")
    original_length: int | None = Field(None, description="In bytes, where only the beginning is kept here.")
    headers: tuple[Header, ...] = ()
    id: str | None = Field(default=None, description="From its content. A `waiver` that names it waives its holds.")
    event_type: str | None = Field(default=None, description="This, `owner` and `day` are null if they cannot be read.")
    owner: str | None = Field(default=None, description="Its resource, node or zone.")
    day: date | None = Field(default=None, description="The first that it might have changed.")
    stands: bool | None = Field(
        default=None, description="False once it is mended or waived. Known only in a results folder, from format 2 on."
    )

    @classmethod
    def of(cls, reason: str, line_bytes: bytes, headers: Iterable[tuple[str, bytes | None]] = (), **place: Any) -> Self:
        text, exact = _text_and_base64(line_bytes)
        kept = []
        for name, value in headers:
            header_text, header_exact = (None, None) if value is None else _text_and_base64(value)
            kept.append(Header(name=name, value=header_text, value_base64=header_exact))
        return cls(reason=reason, original=text, original_base64=exact, headers=tuple(kept), **place)

    def original_bytes(self) -> bytes:
        return self.original.encode() if self.original_base64 is None else b64decode(self.original_base64)

    def place(self) -> str:
        if self.file is not None:
            return f"{self.file}, line {self.line}"
        on_kafka = f"{self.topic}, partition {self.partition}, offset {self.offset}, line {self.line}"
        sent_from = {header.name: header.value for header in self.headers}
        if sent_from.get("file") and sent_from.get("line"):
            return f"{sent_from['file']}, line {sent_from['line']} ({on_kafka})"
        return on_kafka


def _text_and_base64(raw: bytes) -> tuple[str, str | None]:
    try:
        return raw.decode(), None
    except UnicodeDecodeError:
        return raw.decode(errors="replace"), b64encode(raw).decode()


OUTPUT_TYPES: dict[str, type[Frozen]] = {
    "daily_credit": DailyCredit,
    "interval_credit": IntervalCredit,
    "posting": Posting,
    "rejected": Rejected,
    "alert": Alert,
}
