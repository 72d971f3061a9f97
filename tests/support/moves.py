"""A pipeline that continues another, and what billing sees of the two."""

from collections import defaultdict

from tests.support.pipeline import Pipeline, distinct_postings


class Successor(Pipeline):
    """Its results have the postings of every earlier prefix before its own, as billing reads them."""

    def __init__(self, old, name, partitions, same_input=True):
        super().__init__(old.connection.broker, f"{old.topics.prefix}{name}.", old.folder)
        self.old, self.partitions, self.source = old, partitions, self
        if same_input:
            self.source = getattr(old, "source", old)
            self.options += ["--input-prefix", self.source.topics.prefix]
            self.events = self.source.events
        old.push(self)

    def worker(self, *arguments, flag=True, **options):
        moving = ["--continue-from", self.old.topics.prefix] if flag else []
        return super().worker(*moving, *arguments, **{"partitions": self.partitions} | options)

    def results(self, wait=True):
        streamed, earlier = super().results(wait), self.old.results(wait=False).postings
        self.posted = [(each["resource"], each["amount"], each["kind"]) for each in distinct_postings(streamed)]
        assert not {each["posting_id"] for each in earlier} & {each["posting_id"] for each in streamed.postings}
        streamed.postings = earlier + streamed.postings
        return streamed


def assert_one_ledger(streamed):
    """Each line's postings count up from 0, with one original at most. Billing again and taking it back would not."""
    lines = defaultdict(list)
    for posting in distinct_postings(streamed):
        lines[posting["resource"], posting["day"], posting["line"]].append(posting)
    for postings in lines.values():
        assert sorted(each["sequence"] for each in postings) == list(range(len(postings))), postings
        assert all(each["kind"] == "adjustment" for each in postings if each["sequence"]), postings
