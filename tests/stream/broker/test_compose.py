"""What can be checked of the Docker files without a Docker engine."""

import asyncio
import json
import re

from aiokafka import AIOKafkaProducer
from aiokafka.admin import NewTopic

from stream.broker.embedded import HOST, free_port
from tests.support.brokers import ROOT, KafkaNode, admin_client, compose_services, need_kafka_script

SERVICES = compose_services()
SETTINGS = SERVICES["kafka"]["environment"]


def test_ports_are_published_on_loopback_only_and_as_advertised():
    published = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert all(port.startswith(f"{HOST}:") for port in published)
    outside, inside = SERVICES["kafka"]["ports"][0].rsplit(":", 1)
    assert f"HOST://{outside}" in SETTINGS["KAFKA_ADVERTISED_LISTENERS"].split(",")
    assert f"HOST://:{inside}" in SETTINGS["KAFKA_LISTENERS"].split(",")


def test_the_worker_dials_the_internal_listener_and_keeps_its_data_in_a_volume():
    command = SERVICES["worker"]["command"]
    options = dict(zip(command[1::2], command[2::2], strict=True))
    assert f"INTERNAL://{options['--broker']}" in SETTINGS["KAFKA_ADVERTISED_LISTENERS"].split(",")
    assert f"worker-data:{options['--data-dir']}" in SERVICES["worker"]["volumes"]
    assert f"CMD {json.dumps(command)}" in (ROOT / "Dockerfile").read_text()


def test_the_image_and_the_script_run_the_same_kafka():
    version = SERVICES["kafka"]["image"].rpartition(":")[2]
    assert f"KAFKA_VERSION={version}\n" in (ROOT / "scripts/kafka").read_text()


def test_kafka_starts_with_the_compose_settings_and_serves_both_listeners(tmp_path):
    need_kafka_script()
    ports = {"9092": "{port}", "19092": free_port(), "9093": free_port()}

    def on_loopback(value):
        return re.sub(r"(?<=[/@])[\w.]*:(\d+)", lambda found: f"{HOST}:{ports[found[1]]}", value)

    properties = [
        f"{name.removeprefix('KAFKA_').lower().replace('_', '.')}={on_loopback(value)}"
        for name, value in SETTINGS.items()
        if name != "KAFKA_LOG_DIRS"
    ]

    async def offset_of_a_record(address):
        async with AIOKafkaProducer(bootstrap_servers=address, enable_idempotence=True) as producer:
            return (await producer.send_and_wait("t", b"a")).offset

    async def offsets(*addresses):
        async with admin_client(addresses[0]) as admin:
            await admin.create_topics([NewTopic("t", 1, 1)])
        return [await offset_of_a_record(address) for address in addresses]

    with KafkaNode(tmp_path, *properties) as node:
        assert asyncio.run(offsets(node.address, f"{HOST}:{ports['19092']}")) == [0, 1]
