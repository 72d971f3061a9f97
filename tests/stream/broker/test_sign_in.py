"""Each way of signing in to Apache Kafka, and what is said when it fails."""

import asyncio

import pytest
import trustme

from stream.broker.client import Outgoing, Partition, run
from stream.broker.connection import Connection
from stream.broker.trouble import BrokerRefused
from stream.clients.progress import wait_for_workers
from stream.wire.topics import Topics
from tests.support.command_line import run as command
from tests.support.logs import close, meter, worked_example, write_log
from tests.support.pipeline import PATIENCE, Pipeline, until
from tests.support.secure_kafka import BRIEF_SECONDS, PLAIN_PASSWORD, PLAIN_USER, User
from tests.support.token_issuer import token_issuer, unsigned_token

pytestmark = pytest.mark.slow


@pytest.fixture
def issuer():
    with token_issuer() as started:
        yield started


def oauth_user(node, issuer):
    return User(issuer.client, node.sasl_address, {"tls_ca": node.ca, **issuer.security})


def flags(user):
    return [f"--{name.replace('_', '-')}={value}" for name, value in user.security.items()]


@pytest.mark.parametrize("way", ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "certificate", "issuer", "provider"])
def test_each_way_of_signing_in_bills_a_day(secure_kafka, issuer, prefix, tmp_path, monkeypatch, way):
    node = secure_kafka
    if way == "PLAIN":
        security = {"tls_ca": node.ca, "sasl_username": PLAIN_USER, "sasl_password": PLAIN_PASSWORD}
        user = User(PLAIN_USER, node.sasl_address, security)
    elif way == "provider":
        (tmp_path / "signer.py").write_text(f"def token(): return {unsigned_token('signer')!r}")
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.chdir(tmp_path)
        security = {"tls_ca": node.ca, "oauth_provider": "signer:token", "oauth_extensions": "logicalCluster=a"}
        user = User("signer", node.sasl_address, security)
    elif way == "issuer":
        user = oauth_user(node, issuer)
    else:
        user = node.user_with_certificate() if way == "certificate" else node.user(way)
    node.grant_all(user.name, prefix)
    with Pipeline(user.address, prefix, tmp_path, **user.security) as pipeline:
        worker = pipeline.worker("--verbose", env=user.env, partitions=1)
        pipeline.events = [worked_example(), close()]
        done = command("publish", write_log(tmp_path / "log.jsonl", pipeline.events), *pipeline.options, *flags(user))
        assert done.returncode == 0, done.stderr
        assert pipeline.assert_equals_replay().statuses() == ["final"]
        assert worker.stop() == 0
    assert not [secret for secret in (user.connection.secret, *issuer.tokens) if secret and secret in worker.log]


def test_a_failed_sign_in_names_its_cause(secure_kafka, issuer):
    node, user = secure_kafka, secure_kafka.user()
    tls, stranger = {"tls_ca": node.ca}, node.user_with_certificate(trustme.CA())
    issuer.life = -30
    for address, security, cause in [
        (user.address, user.security | {"sasl_password": "x"}, f"refused the SASL sign-in of {user.name}: Auth"),
        (user.address, user.security | {"tls_ca": None, "tls": True}, "is not trusted"),
        (user.address, {}, "needs TLS"),
        (user.address, tls, "needs a SASL sign-in, with OAUTHBEARER or PLAIN or SCRAM-SHA-256 or SCRAM-SHA-512"),
        (node.brief_address, user.security | {"sasl_mechanism": "PLAIN"}, "it takes SCRAM-SHA-512, not PLAIN"),
        (node.address, user.security | {"tls_ca": None}, "it takes none on this port"),
        (stranger.address, stranger.security, "refused the client certificate"),
        (stranger.address, tls, "needs a client certificate"),
        (user.address, tls | issuer.security, "did not accept the token.*invalid_token"),
        (user.address, tls | issuer.security | {"oauth_client_secret": "x"}, "issuer at .* refused client"),
    ]:
        with pytest.raises(BrokerRefused, match=cause):
            run(Connection(address, **security), lambda kafka: kafka.partition_counts())


def test_a_failed_sign_in_prints_one_line(secure_kafka, issuer, trueup, tmp_path):
    user, issuer.life = secure_kafka.user(), -30
    wrong = user.env | {"TRUEUP_SASL_PASSWORD": "wrong-pony-3"}
    for env in (wrong, {"TRUEUP_TLS_CA": str(secure_kafka.ca)}, oauth_user(secure_kafka, issuer).env):
        done = trueup("export", "--broker", user.address, "--out", tmp_path / "out", env=env)
        assert (done.returncode, len(done.stderr.splitlines()), "SASL sign-in" in done.stderr) == (2, 1, True), done
    with Pipeline(user.address, "refused.", tmp_path) as pipeline:
        worker = pipeline.worker(env=wrong)
        assert (worker.wait(), len(worker.log.splitlines()), "wrong-pony-3" in worker.log) == (2, 1, False), worker.log


def test_a_token_that_the_broker_stops_taking_is_replaced(secure_kafka, issuer):
    connection = oauth_user(secure_kafka, issuer).connection
    issuer.answer = 200, {"access_token": unsigned_token(issuer.client, -30), "expires_in": 600}
    asyncio.run(connection.tokens.token())
    issuer.answer = None
    assert run(connection, lambda kafka: kafka.partition_counts()) == {}
    assert len(issuer.tokens) == 1


def test_a_worker_waits_for_the_issuer(secure_kafka, issuer, prefix, tmp_path):
    user, issuer.answer = oauth_user(secure_kafka, issuer), (503, b"")
    secure_kafka.grant_all(user.name, prefix)
    with Pipeline(user.address, prefix, tmp_path) as pipeline:
        worker = pipeline.worker(env=user.env, partitions=1)
        worker.wait_for_log(f"the token issuer at {issuer.url} failed: HTTP 503; trying again")
        issuer.answer = None
        worker.wait_for_log("ready, with")
    assert len(issuer.tokens) == 1


def test_a_worker_signs_in_again_until_its_password_is_changed(secure_kafka, prefix, tmp_path):
    user = secure_kafka.user(address=secure_kafka.brief_address)
    secure_kafka.grant_all(user.name, prefix)
    with Pipeline(user.address, prefix, tmp_path, **user.security) as pipeline:
        worker = pipeline.worker("--session-timeout", 10, env=user.env, partitions=1)
        pipeline.publish(worked_example(), close())
        pipeline.results()
        rejected = Partition(pipeline.topics.rejected, 0)

        async def outlive_a_sign_in(kafka):
            async def use_every_client():
                await kafka.append(rejected, [Outgoing(b"", None)])
                return len(await kafka.partition_counts()), await kafka.end(rejected)

            topics, _ = await use_every_client()
            await asyncio.sleep(BRIEF_SECONDS + 0.5)
            assert await use_every_client() == (topics, 2)

        pipeline.run(outlive_a_sign_in)
        pipeline.publish(meter({"10:00": 70}, "10:05", revision=1))
        pipeline.assert_equals_replay()

        async def wait_through_a_change(kafka):
            await asyncio.to_thread(secure_kafka.set_password, user.name, "rotated")
            await wait_for_workers(kafka, Topics(f"{prefix}idle."), PATIENCE)

        with pytest.raises(BrokerRefused, match="refused the SASL sign-in"):
            pipeline.run(wait_through_a_change)
        until(lambda: worker.process.poll() is not None, "the worker to stop")
        assert (worker.wait(), "cannot reach" in worker.log) == (2, False), worker.log
        assert f"refused the SASL sign-in of {user.name}" in worker.log.splitlines()[-1]
