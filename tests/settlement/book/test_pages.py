"""What stays decoded from one save to the next."""

from settlement.book.pages import Pages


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
