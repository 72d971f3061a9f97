"""Real brokers for the tests, and the order in which they are tried. See docs/reference/testing.md."""

import asyncio
import os
import secrets
import subprocess
import warnings
from contextlib import ExitStack, asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import pytest
import yaml
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import KafkaConnectionError

from models.errors import TrueupError
from stream.broker.embedded import HOST, child_process, embedded_broker, free_port, wait_for_broker

ROOT = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Broker:
    address: str
    name: str
    is_apache_kafka: bool


def quiet_port():
    """A free port that no outgoing connection can take while its node starts, or is down."""
    while True:
        with suppress(TrueupError):
            return free_port(10_000 + secrets.randbelow(10_000))


class KafkaNode:
    """An Apache Kafka node from scripts/kafka. It keeps its port and data across restarts; `with` starts and kills it.

    `properties` are `key=value` server properties, in which `{port}` stands for the node's port.
    """

    def __init__(self, dir, *properties):
        self.dir = Path(dir)
        self.port = quiet_port()
        self.address = f"{HOST}:{self.port}"
        self.properties = [text.replace("{port}", str(self.port)) for text in properties]
        self.log = self.dir / "kafka.log"
        self.process = None
        self._running = ExitStack()

    def start(self):
        self.dir.mkdir(parents=True, exist_ok=True)
        command = [str(ROOT / "scripts/kafka"), str(self.port), str(self.dir), *self.properties]
        with ExitStack() as stack, self.log.open("ab") as log:
            self.process = stack.enter_context(child_process(command, grace_seconds=30, stdout=log, stderr=log))
            # Long enough for the first start, which fetches the jars.
            wait_for_broker(self.process, self.port, self.log, timeout_seconds=600)
            self._running.push(stack.pop_all())
        return self

    def stop(self):
        self._running.close()

    def kill(self):
        if self.process:
            self.process.kill()
        self.stop()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()


def in_ci():
    return os.environ.get("CI", "").lower() in ("true", "1")


def is_apache_kafka(address):
    """Ask the broker: Kafka describes its own node's settings, and Tansu hangs up."""

    async def ask():
        async with admin_client(address) as admin:
            node = (await admin.describe_cluster())["brokers"][0]["node_id"]
            setting = ConfigResource(ConfigResourceType.BROKER, str(node), {"log.cleaner.threads": None})
            try:
                (reply,) = await admin.describe_configs([setting])
            except KafkaConnectionError:
                return False
            return any(resource["config_entries"] for resource in reply.to_object()["resources"])

    return asyncio.run(ask())


@asynccontextmanager
async def admin_client(address):
    admin = AIOKafkaAdminClient(bootstrap_servers=address)
    try:
        await admin.start()
        yield admin
    finally:
        await admin.close()


def need_kafka_script():
    """Skip a test that needs its own KafkaNode where none can run. In CI it must run."""
    if not in_ci() and subprocess.run([ROOT / "scripts/kafka", "--fetch"], capture_output=True).returncode:
        pytest.skip("needs Java 17 and Maven, for scripts/kafka")


def compose_services():
    return yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


@contextmanager
def _container(_folder):
    import docker
    from testcontainers.core.config import testcontainers_config
    from testcontainers.core.container import DockerContainer
    from testcontainers.core.wait_strategies import LogMessageWaitStrategy

    try:
        docker.from_env(timeout=5).close()
    except docker.errors.DockerException:
        raise TrueupError("no Docker engine answers") from None
    # The reaper container would publish a port on every interface.
    testcontainers_config.ryuk_disabled = True
    port = free_port()
    kafka = compose_services()["kafka"]
    advertised = {"KAFKA_ADVERTISED_LISTENERS": f"HOST://{HOST}:{port},INTERNAL://localhost:19092"}
    container = DockerContainer(kafka["image"]).with_envs(**kafka["environment"] | advertised)
    # `with_bind_ports` takes no address, and would publish the port on every interface.
    container.ports["9092/tcp"] = HOST, port
    with ExitStack() as stack:
        try:
            stack.enter_context(container.waiting_for(LogMessageWaitStrategy("Kafka Server started")))
        except (docker.errors.DockerException, TimeoutError, RuntimeError) as error:
            failure = f"Docker answers, but {kafka['image']} did not start: {error}"
            warnings.warn(failure, stacklevel=1)
            raise TrueupError(failure) from None
        yield Broker(f"{HOST}:{port}", "Apache Kafka (testcontainers)", True)


@contextmanager
def _script(folder):
    with KafkaNode(folder) as node:
        yield Broker(node.address, "Apache Kafka (scripts/kafka)", True)


@contextmanager
def _embedded(_folder):
    with embedded_broker() as address:
        yield Broker(address, "Tansu (embedded)", False)


SOURCES = {"testcontainers": _container, "scripts/kafka": _script, "embedded": _embedded}


@contextmanager
def first_broker(folder, report):
    """The first broker to be had. `report` is called with a line on each one that was tried."""
    with ExitStack() as stack:
        broker = _choose(stack, folder, report)
        report(f"{broker.name} at {broker.address}")
        if in_ci() and not broker.is_apache_kafka:
            raise TrueupError(f"in CI the broker must be Apache Kafka, not {broker.name}")
        yield broker


def _choose(stack, folder, report):
    wanted = os.environ.get("TRUEUP_TEST_BROKER")
    if wanted in SOURCES:
        return stack.enter_context(SOURCES[wanted](folder))
    if wanted:
        kafka = is_apache_kafka(wanted)
        return Broker(wanted, f"{'Apache Kafka' if kafka else 'another broker'} (TRUEUP_TEST_BROKER)", kafka)
    for name, source in SOURCES.items():
        try:
            return stack.enter_context(source(folder))
        except TrueupError as error:
            # Any other error is a fault in these fixtures, and must not pass for a missing broker.
            report(f"not {name}: {error}")
    raise TrueupError("no broker could be started")
