"""The tests' use of testcontainers, against a mock of Docker's HTTP API on 127.0.0.1. No container runs."""

import json
import struct
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from testcontainers.core.config import testcontainers_config

from stream.broker.embedded import HOST
from tests.support import brokers
from tests.support.brokers import compose_services, first_broker


class Engine(BaseHTTPRequestHandler):
    def answer(self):
        path = self.path.partition("?")[0].removeprefix("/v1.45")
        body = self.rfile.read(int(self.headers["Content-Length"] or 0))
        self.server.asked[self.command, path] = json.loads(body or "null")
        status, reply = (
            200,
            {"Id": "c1", "ApiVersion": "1.45", "State": {"Status": "running"}, "Config": {"Tty": False}},
        )
        if path == "/containers/create" and self.server.is_full:
            status, reply = 500, {"message": "no space left on device"}
        line = b"Kafka Server started\n"
        data = struct.pack(">BxxxL", 1, len(line)) + line if path.endswith("/logs") else json.dumps(reply).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    do_GET = do_POST = do_DELETE = answer

    def log_message(self, *_):
        pass


@pytest.fixture
def engine(monkeypatch, tmp_path):
    with ThreadingHTTPServer((HOST, 0), Engine) as server:
        server.asked, server.is_full = {}, False
        for name in ("CI", "TRUEUP_TEST_BROKER", "DOCKER_TLS_VERIFY", "DOCKER_CERT_PATH", "DOCKER_AUTH_CONFIG"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("DOCKER_HOST", f"tcp://{HOST}:{server.server_port}")
        monkeypatch.setenv("DOCKER_CONFIG", str(tmp_path))
        monkeypatch.setenv("no_proxy", HOST)
        # A developer's own settings would lead to a real engine.
        monkeypatch.setattr(testcontainers_config, "tc_properties", {})
        # A copy, since an item that is put back would come last.
        monkeypatch.setattr(
            brokers, "SOURCES", {name: brokers.SOURCES[name] for name in ("testcontainers", "embedded")}
        )
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_the_container_has_composes_settings_is_published_on_loopback_and_is_removed(engine, tmp_path):
    with first_broker(tmp_path, print) as found:
        assert found.name == "Apache Kafka (testcontainers)"
        assert ("POST", "/containers/c1/start") in engine.asked
    created, port = engine.asked["POST", "/containers/create"], found.address.rpartition(":")[2]
    assert created["Image"].endswith(compose_services()["kafka"]["image"])
    assert created["HostConfig"]["PortBindings"] == {"9092/tcp": [{"HostIp": HOST, "HostPort": port}]}
    assert f"KAFKA_ADVERTISED_LISTENERS=HOST://{found.address},INTERNAL://localhost:19092" in created["Env"]
    assert "KAFKA_LOG_RETENTION_MS=-1" in created["Env"]
    assert ("DELETE", "/containers/c1") in engine.asked


def test_a_container_that_fails_draws_a_warning_before_the_next_broker_is_taken(engine, tmp_path):
    engine.is_full = True
    with pytest.warns(UserWarning, match="did not start.*no space left"), first_broker(tmp_path, print) as found:
        assert found.name.startswith("Tansu")


def test_a_fault_in_the_fixture_is_raised(engine, tmp_path, monkeypatch):
    monkeypatch.setattr(brokers, "compose_services", dict)
    with pytest.raises(KeyError), first_broker(tmp_path, print):
        pass
