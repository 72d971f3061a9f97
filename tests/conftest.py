import os
import subprocess
import sys
import uuid

import pytest
from hypothesis import HealthCheck, settings

from tests.support.brokers import ROOT, first_broker, need_kafka_script

settings.register_profile(
    "repeatable", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")

pytest.register_assert_rewrite("tests.support.pipeline")

BROKER_REPORT = pytest.StashKey[list[str]]()


def pytest_collection_modifyitems(items):
    """Tests with a broker mostly wait, so they start first, and the others use the processor meanwhile."""
    waiting = {item.path for item in items if "broker" in item.fixturenames and "stream" in item.path.parts}
    items.sort(key=lambda item: item.path not in waiting and item.path.name != "test_docs.py")


def pytest_sessionfinish(session):
    """Under pytest-xdist each process finds its own broker, and tells the one that prints."""
    if hasattr(session.config, "workeroutput"):
        session.config.workeroutput["broker"] = session.config.stash.get(BROKER_REPORT, [])


@pytest.hookimpl(optionalhook=True)
def pytest_testnodedown(node):
    node.config.stash.setdefault(BROKER_REPORT, []).extend(getattr(node, "workeroutput", {}).get("broker", []))


def pytest_terminal_summary(terminalreporter, config):
    for line in dict.fromkeys(config.stash.get(BROKER_REPORT, [])):
        terminalreporter.write_line(f"broker: {line}")


@pytest.fixture(scope="session")
def broker(pytestconfig, tmp_path_factory):
    """One real broker for the whole run. Keep a test's topics apart with `prefix`."""
    report = pytestconfig.stash.setdefault(BROKER_REPORT, [])
    with first_broker(tmp_path_factory.mktemp("broker"), report.append) as found:
        yield found


@pytest.fixture(scope="session")
def secure_kafka(tmp_path_factory):
    """One node with an authorizer for the whole run. Mark its tests slow."""
    from tests.support.secure_kafka import SecureKafka

    need_kafka_script()
    with SecureKafka(tmp_path_factory.mktemp("secure-kafka")) as node:
        yield node


@pytest.fixture
def prefix():
    return f"test-{uuid.uuid4().hex[:12]}."


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("needs the outside data in ../shared, which is not part of this repository")
    return folder


@pytest.fixture(scope="session")
def trueup():
    """Run the command line as a user would. `env` adds to the environment."""

    def run(*args, input=None, env=None):
        return subprocess.run(
            [sys.executable, "-m", "backoffice", *map(str, args)],
            input=input or "",
            env={**os.environ, "PYTHONPATH": str(ROOT), **(env or {})},
            capture_output=True,
            encoding="utf-8",
            timeout=600,
        )

    return run


@pytest.fixture
def pipeline(broker, prefix, tmp_path):
    from tests.support.pipeline import Pipeline

    with Pipeline(broker.address, prefix, tmp_path) as started:
        yield started


@pytest.fixture
def kafka_pipeline(broker, pipeline):
    if not broker.is_apache_kafka:
        pytest.skip("needs Apache Kafka")
    return pipeline
