"""Tests that need a Kafka node of their own: sign-in, outages and compaction."""

import re

import pytest
import trustme

from stream.admin.creation import create_topics
from stream.broker.embedded import free_port
from stream.wire.topics import Layout
from tests.support.brokers import KafkaNode, need_kafka_script
from tests.support.logs import close, meter, worked_example, write_log
from tests.support.pipeline import Pipeline, get, until

PASSWORD = "correct-horse-9"


@pytest.fixture(autouse=True)
def _kafka_script():
    need_kafka_script()


@pytest.mark.slow
def test_sasl_over_tls(tmp_path, trueup):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "broker.pem")
    _as_pkcs8(tmp_path / "broker.pem")
    secure = f"127.0.0.1:{free_port()}"
    listeners = f"PLAINTEXT://127.0.0.1:{{port}},SECURE://{secure}"
    node = KafkaNode(
        tmp_path / "kafka",
        f"listeners={listeners}",
        f"advertised.listeners={listeners}",
        "listener.security.protocol.map=PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SECURE:SASL_SSL",
        "sasl.enabled.mechanisms=PLAIN",
        "listener.name.secure.plain.sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required "
        f'user_billing="{PASSWORD}";',
        "ssl.keystore.type=PEM",
        f"ssl.keystore.location={tmp_path / 'broker.pem'}",
    )
    security = {"tls_ca": tmp_path / "ca.pem", "sasl_username": "billing", "sasl_password": PASSWORD}
    env = {
        "TRUEUP_TLS_CA": str(tmp_path / "ca.pem"),
        "TRUEUP_SASL_USERNAME": "billing",
        "TRUEUP_SASL_PASSWORD": PASSWORD,
    }
    with node, Pipeline(secure, "secure.", tmp_path, **security) as pipeline:
        worker = pipeline.worker("--verbose", env=env)
        pipeline.events = [worked_example(), close()]
        log = write_log(tmp_path / "log.jsonl", pipeline.events)
        flags = ["--tls-ca", tmp_path / "ca.pem", "--sasl-username", "billing", "--sasl-password", PASSWORD]
        assert trueup("publish", log, *pipeline.options, *flags).returncode == 0
        assert pipeline.assert_equals_replay().statuses() == ["final"]
        assert worker.stop() == 0
        assert PASSWORD not in worker.log

        refused = pipeline.worker(env=env | {"TRUEUP_SASL_PASSWORD": "wrong-pony-3"})
        assert (refused.wait(), "refused the SASL sign-in" in refused.log) == (2, True), refused.log
        assert "wrong-pony-3" not in refused.log
        untrusted = trueup("publish", log, *pipeline.options, "--tls", *flags[2:])
        assert (untrusted.returncode, "is not trusted" in untrusted.stderr) == (2, True), untrusted.stderr
        plain = trueup("publish", log, *pipeline.options)
        assert (plain.returncode, "check the TLS and SASL settings" in plain.stderr) == (2, True), plain.stderr


def _as_pkcs8(path):
    """Kafka reads no other form of key."""
    from cryptography.hazmat.primitives import serialization

    pem = path.read_bytes()
    key = serialization.load_pem_private_key(pem, None)
    form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    path.write_bytes(key.private_bytes(*form) + pem[pem.index(b"-----BEGIN CERTIFICATE") :])


@pytest.mark.slow
def test_a_worker_waits_for_the_broker_and_restores_from_a_compacted_changelog(tmp_path, trueup):
    node = KafkaNode(tmp_path / "kafka", "log.cleaner.backoff.ms=100")
    with Pipeline(node.address, "outage.", tmp_path) as pipeline:
        down = trueup("export", *pipeline.options, "--out", tmp_path / "out")
        assert (down.returncode, f"cannot reach the broker at {node.address}" in down.stderr) == (2, True)
        worker = pipeline.worker("--web-port", 0)
        worker.wait_for_log(f"cannot reach the broker at {node.address}: the connection was refused; trying again")
        ready = "http://" + re.search(r"metrics on ([\d.:]+)", worker.log)[1] + "/ready"
        assert get(ready)[0] == 503

        pipeline.enter_context(node)
        pipeline.publish(worked_example(), close())
        pipeline.assert_equals_replay()
        node.kill()
        until(lambda: "cannot reach the broker" in worker.log.rpartition("settling")[2], "the outage to be logged")
        node.start()
        pipeline.publish(meter({"10:00": 70}, "10:05", revision=1))
        pipeline.assert_equals_replay()
        assert worker.stop() == 0

        with Pipeline(node.address, "compacted.", tmp_path) as compacted:
            changelog = compacted.topics.changelog("tracking")
            eager = {"cleanup.policy": "compact", "segment.ms": "50", "min.cleanable.dirty.ratio": "0"}
            compacted.run(lambda kafka: create_topics(kafka, [Layout(changelog, 1, eager)], print))
            worker = compacted.worker(partitions=1)
            for events in ([worked_example(), close()], meter({"10:00": 70}, "10:05", revision=1)):
                compacted.publish(events)
                compacted.results()
            until(lambda: len(found := compacted.records(changelog)) < found[-1].offset - 3, "compaction")
            worker.kill()
            compacted.worker(partitions=1)
            compacted.publish(meter({"10:05": 80}, "10:10", revision=1))
            compacted.assert_equals_replay()
