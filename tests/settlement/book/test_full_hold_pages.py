import json
import random

from models.calendar import day_number
from settlement.book import refusals
from settlement.book.book import Book
from settlement.book.pages import Pages
from settlement.book.refused_lines import holds_of, read_refused


def test_a_full_page_is_bounded_holds_every_day_and_is_the_same_in_any_order(monkeypatch):
    monkeypatch.setattr(refusals, "MAX_HOLDS", 5)
    days = [f"2025-06-{day:02}" for day in range(1, 31)]
    logs = [{"type": "dispatch_log", "resource": "CT", "log_id": day, "effective": f"{day}T14:00:00Z"} for day in days]
    holds = [hold for log in logs for hold in holds_of(read_refused(json.dumps(log).encode(), "kind: is required")[1])]
    pages = []
    for seed in range(5):
        book = Book(Pages(lambda _: None))
        for hold in random.Random(seed).sample(holds * 2, 60):
            book.add(hold)
        pages.append(book.pages.get(holds[0].page))
        assert all(refusals.refusals_on(book.pages, "CT", None, day_number(day)) for day in days)
    assert len(pages[0][""]) == 6
    assert all(page == pages[0] for page in pages)
