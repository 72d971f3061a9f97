"""What can be checked of the Docker files without a Docker engine."""

import asyncio
import json
import os
import re
import socket
import subprocess
import sys

from aiokafka import AIOKafkaProducer
from aiokafka.admin import NewTopic

from stream.broker.embedded import HOST, child_process, free_port
from tests.support.brokers import ROOT, KafkaNode, admin_client, compose_services, need_kafka_script
from tests.support.pipeline import until

SERVICES = compose_services()
SETTINGS = SERVICES["kafka"]["environment"]
DOCKERFILE = (ROOT / "Dockerfile").read_text()
IMAGE_COMMAND = json.loads(re.search(r"^CMD (.*)", DOCKERFILE, re.M)[1])


def test_ports_are_published_on_loopback_only_and_as_advertised():
    published = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert all(port.startswith(f"{HOST}:") for port in published)
    outside, inside = SERVICES["kafka"]["ports"][0].rsplit(":", 1)
    assert f"HOST://{outside}" in SETTINGS["KAFKA_ADVERTISED_LISTENERS"].split(",")
    assert f"HOST://:{inside}" in SETTINGS["KAFKA_LISTENERS"].split(",")


def test_the_worker_dials_the_internal_listener_and_keeps_its_data_in_a_volume():
    worker = SERVICES["worker"]
    address = worker["environment"]["TRUEUP_BROKER"]
    assert f"INTERNAL://{address}" in SETTINGS["KAFKA_ADVERTISED_LISTENERS"].split(",")
    assert f"ENV TRUEUP_BROKER={address}\n" in DOCKERFILE
    for command in (worker["command"], IMAGE_COMMAND):
        options = dict(zip(command[1::2], command[2::2], strict=True))
        assert f"worker-data:{options['--data-dir']}" in worker["volumes"]
        assert "--broker" not in options, "a flag would override TRUEUP_BROKER"


def test_the_workers_command_takes_its_broker_from_the_variable_and_its_health_check_follows_it(
    broker, prefix, tmp_path
):
    worker, port = SERVICES["worker"], str(free_port())
    assert worker["command"][: len(IMAGE_COMMAND)] == IMAGE_COMMAND
    here = {"/data": str(tmp_path), "8080": port}
    command = [sys.executable, "-m", "backoffice", *(here.get(word, word) for word in worker["command"])]
    kind, program, *arguments = worker["healthcheck"]["test"]
    assert (kind, program) == ("CMD", "python")

    def check():
        probe = [sys.executable, "-I", "-S", *(each.replace("8080", port) for each in arguments)]
        done = subprocess.run(probe, capture_output=True, text=True)
        return done.returncode, done.stdout + done.stderr

    def running(address):
        return child_process(command, cwd=ROOT, env=os.environ | {"TRUEUP_BROKER": address, "TRUEUP_PREFIX": prefix})

    status, words = check()
    assert (status, words.startswith("the worker does not answer")) == (1, True)
    with socket.socket() as not_listening:
        not_listening.bind((HOST, 0))
        absent = f"{HOST}:{not_listening.getsockname()[1]}"
        with running(absent):
            until(lambda: f"cannot reach the broker at {absent}" in check()[1], "the check to give the reason")
            assert check()[0] == 1
    with running(broker.address):
        until(lambda: check() == (0, '{"status": "ready"}\n'), "the worker to be healthy")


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
