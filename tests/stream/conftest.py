import pytest

from tests.stream.pipeline import Pipeline


@pytest.fixture
def pipeline(broker, prefix, tmp_path):
    with Pipeline(broker.address, prefix, tmp_path) as started:
        yield started


@pytest.fixture
def kafka_pipeline(broker, pipeline):
    if not broker.is_apache_kafka:
        pytest.skip("needs Apache Kafka")
    return pipeline
