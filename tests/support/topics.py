"""What an operator can do to a topic."""

import re

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from stream.broker.metadata import topic_ids, topic_settings
from tests.support.pipeline import until

KEYS = ["cleanup.policy", "retention.ms", "retention.bytes", "min.compaction.lag.ms", "min.insync.replicas"]


def settings_of(pipeline, name):
    return pipeline.run(lambda kafka: topic_settings(kafka, [name], KEYS))[name]


def make(pipeline, name, partitions=2, **settings):
    """By hand: a setting that is not given is the broker's default. Write `retention_ms` for `retention.ms`."""
    topic = NewTopic(name, partitions, 1, topic_configs={key.replace("_", "."): str(v) for key, v in settings.items()})
    ((_name, code, *words),) = pipeline.run(lambda kafka: kafka.admin.create_topics([topic])).topic_errors
    assert not code, words
    until(lambda: name in pipeline.run(lambda kafka: topic_ids(kafka, [name])), "the topic")


def delete(pipeline, name):
    pipeline.run(lambda kafka: kafka.admin.delete_topics([name]))
    until(lambda: name not in pipeline.run(lambda kafka: topic_ids(kafka, [name])), "the topic to go")


def make_anew(pipeline, name, partitions=2):
    delete(pipeline, name)
    make(pipeline, name, partitions, retention_ms=-1)


def commit_offset(pipeline, name, offset):
    """For the workers' group, in partition 0."""

    async def commit(_kafka):
        servers, group = pipeline.connection.servers, pipeline.topics.group
        async with AIOKafkaConsumer(bootstrap_servers=servers, group_id=group, enable_auto_commit=False) as consumer:
            consumer.assign([place := TopicPartition(name, 0)])
            await consumer.commit({place: offset})

    pipeline.run(commit)


def alter(pipeline, name, changes):
    wanted = settings_of(pipeline, name) | changes
    pipeline.run(lambda kafka: kafka.admin.alter_configs([ConfigResource(ConfigResourceType.TOPIC, name, wanted)]))
    until(lambda: settings_of(pipeline, name) == wanted, "the settings")


def mend(pipeline, text):
    """Do what each kafka-configs.sh command in a message says. Returns the topics."""
    commands = re.findall(r"--entity-name (\S+) --add-config (\S+)", text)
    for name, pairs in commands:
        alter(pipeline, name, dict(pair.split("=") for pair in pairs.split(",")))
    return [name for name, _ in commands]
