"""What a worker reports to Prometheus."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from stream.monitoring.stalls import Stalls

_DELAY_BUCKETS = (0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 900, 3600)


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.lag = Gauge("trueup_lag_records", "Records not yet read.", ["topic", "partition"], registry=registry)
        self.events = Counter("trueup_events", "Valid events read, repeats included.", ["type"], registry=registry)
        self.refusals = Counter("trueup_refusals", "Events sent to the rejected topic.", registry=registry)
        self.postings = Counter("trueup_postings", "Postings written.", registry=registry)
        self.faults = Counter("trueup_settlement_faults", "Days that a bug kept from being settled.", registry=registry)
        self.incomplete = Gauge("trueup_incomplete_days", "Closed resource-days that are not final.", registry=registry)
        self.held = Gauge("trueup_held_days", "Closed resource-days that a finding holds.", registry=registry)
        self.findings = Gauge("trueup_findings", "Findings not waived.", ["code", "severity"], registry=registry)
        self.closes = Gauge("trueup_waiting_closes", "Closes that have yet to take effect.", registry=registry)
        self.close_wait = Gauge("trueup_close_wait_seconds", "How long the oldest has waited.", registry=registry)
        self.close_waits_for = Gauge(
            "trueup_close_waits_for_records", "Records that they wait for.", ["topic", "partition"], registry=registry
        )
        self.broker_up = Gauge("trueup_broker_up", "1 while the broker answers.", registry=registry)
        self.alerts_up = Gauge("trueup_alerts_up", "1 while the alerts topic can be used.", registry=registry)
        self.topic_problems = Gauge("trueup_topic_problems", "Topics with a problem.", ["kind"], registry=registry)
        self.ready = Gauge("trueup_ready", "1 while /ready answers 200.", registry=registry)
        self.commit_failures = Counter("trueup_commit_failures", "Failed commits of offsets.", registry=registry)
        self.stalls = Stalls()
        stalled = Gauge("trueup_stalled_seconds", "How long the oldest stalled work has waited.", registry=registry)
        stalled.set_function(self.stalls.seconds)
        self.delay = Histogram(
            "trueup_event_to_credit_seconds",
            "From the oldest event of a batch being published to the batch's last credit.",
            buckets=_DELAY_BUCKETS,
            registry=registry,
        )
