"""What every part of an explanation shares: the settled day, the page, and the names of offers and hours."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from decimal import Decimal
from itertools import groupby
from typing import TypeVar

from backoffice.explaining.clock import Clock, hour_ending, hours_ending
from backoffice.explaining.page import Page, figure, usd
from backoffice.explaining.records import Settled
from backoffice.output.console import counted
from models.money import ZERO, cents
from settlement.curves import OfferCurve
from settlement.day import Reason, Window
from settlement.rounding import cents_from_hourly
from settlement.rules.reasons import WORDINGS, Mark, Words

_Item = TypeVar("_Item")


class Story:
    def __init__(self, settled: Settled, page: Page) -> None:
        self.statement, self.day, self.arrivals, self.page = settled.statement, settled.day, settled.arrivals, page
        self.refused, self.under_twins = settled.refused, settled.under_twins
        self.clock = Clock(self.day.facts.day)
        self.offers = sorted(self.day.facts.offers, key=lambda each: (each.submitted_at, each.intervals.start))
        self._words = Words(
            usd=usd,
            mw=figure,
            at=self.clock.at,
            time=self.clock.moment,
            intervals=lambda count: counted(count, "interval"),
        )

    def words(self, code: str, /, **figures: object) -> str:
        """A recorded reason in words, marked unless it is PJM's own."""
        wording = WORDINGS[code]
        return self.marked(self._words.of(code, figures), wording.rule, wording.mark)

    def sentence(self, reason: Reason) -> str:
        return self.words(reason.code, **reason.figures) + "."

    def marked(self, text: str, rule: str, mark: Mark) -> str:
        return text if mark == "PJM" else f"{text} {self.page.mark(mark, rule)}"

    def line(self, name: str) -> Decimal:
        return self.statement.lines.get(name, cents(ZERO))

    def offer_name(self, offer: OfferCurve | None) -> str:
        return "none" if offer is None else f"#{self.offers.index(offer) + 1}"

    def span(self, windows: list[Window]) -> str:
        return self.clock.span(windows[0].interval, windows[-1].interval)

    def when(self, windows: list[Window]) -> list[str]:
        """The cells under `time` and `HE`."""
        return [self.span(windows), hours_ending(windows[0].interval, windows[-1].interval)]


def stretches(windows: Iterable[Window], key: Callable[[Window], Hashable]) -> list[list[Window]]:
    """Unbroken series of windows that have the same key."""
    groups = groupby(enumerate(windows), lambda pair: (pair[1].interval - pair[0], key(pair[1])))
    return [[window for _, window in group] for _, group in groups]


def by_hour(items: Iterable[tuple[Window, _Item]]) -> Iterator[tuple[str, list[Window], list[_Item]]]:
    for hour, group in groupby(items, lambda item: hour_ending(item[0].interval)):
        pairs = list(group)
        yield hour, [window for window, _ in pairs], [item for _, item in pairs]


def hours(windows: Iterable[Window]) -> list[tuple[str, list[Window]]]:
    return [(hour, list(group)) for hour, group in groupby(windows, lambda window: hour_ending(window.interval))]


def dollars(rates: Iterable[Decimal | None]) -> Decimal | None:
    """What the known ones of some intervals' hourly rates come to."""
    known = [rate for rate in rates if rate is not None]
    return cents_from_hourly(sum(known, ZERO)) if known else None


def mean(values: Iterable[Decimal | None]) -> Decimal | None:
    known = [value for value in values if value is not None]
    return cents(sum(known, ZERO) / len(known)) if known else None


def mean_lmp(windows: Iterable[Window]) -> Decimal | None:
    return mean(window.rt and window.rt.price for window in windows)
