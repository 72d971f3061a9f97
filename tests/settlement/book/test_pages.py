"""What stays decoded from one save, or one day, to the next."""

from settlement.book.book import Book
from settlement.book.contents import document
from settlement.book.pages import Pages
from settlement.book.storing import read_fact
from tests.support.logs import as_lines, close, offer


def test_only_the_open_days_facts_outlast_a_save():
    stored, loaded = {}, []
    pages = Pages(lambda key: loaded.append(key) or stored.get(key))
    keys = [("meter", "CT", 2), ("meter", "CT", 1), ("windows", "CT", 2)]

    def loads_after_a_save():
        stored.update(pages.take_changes())
        loaded.clear()
        assert [pages.get(key) for key in keys] == [{"": {"0": "5"}}] * 3
        assert pages.get(("telemetry", "CT", 2)) is None
        return list(loaded)

    pages.open_day = 2
    for key in keys:
        pages.put(key, {"": {"0": "5"}})
    pages.get(("telemetry", "CT", 2))
    assert loads_after_a_save() == [b'["meter","CT",1]', b'["windows","CT",2]']
    assert pages.take_changes() == []
    pages.open_day = None
    assert len(loads_after_a_save()) == 4


def test_a_parsed_offer_is_kept_until_it_goes_unused_between_two_closes():
    def close_in_every_partition(number):
        for _ in range(3):
            Book(Pages(lambda _: None)).add(read_fact(*as_lines([close(number)]), print))

    used, unused = (read_fact(line, print).content for line in as_lines([offer(), offer(end="23:00")]))
    close_in_every_partition(0)
    parsed = {content: document(content) for content in (used, unused)}
    for number in (1, 2):
        close_in_every_partition(number)
        assert document(used) is parsed[used]
    assert document(unused) is not parsed[unused]
