"""What a feed reports to Prometheus."""

from prometheus_client import CollectorRegistry, Counter, Gauge, ProcessCollector


class FeedMetrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def gauge(name: str, text: str, *labels: str) -> Gauge:
            return Gauge(f"trueup_feed_{name}", text, labels, registry=registry)

        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(f"trueup_feed_{name}", text, labels, registry=registry)

        self.stale = gauge("stale_seconds", "Since the source last gave anything new.", "source")
        self.behind = gauge("behind_seconds", "Since all that the source had was last known to be sent.", "source")
        self.rows = counter("rows", "Rows sent, and rows that need attention.", "source", "outcome")
        self.files = gauge("files", "Files that have not been sent.", "state")
        self.requests = counter("requests", "Requests to Data Miner.", "outcome")
        self.close_wait = gauge("close_wait_seconds", "How long the oldest close that is due has waited.")
        self.broker_up = gauge("broker_up", "0 while the feed waits for the broker.")
