import pytest

from tests.stream.chaos import FAULTS, run_chaos
from tests.support.brokers import need_kafka_script


@pytest.mark.long
def test_one_of_each_fault(tmp_path):
    need_kafka_script()
    outcome = run_chaos(tmp_path, seed=1, fault_count=len(FAULTS), days=2)
    assert set(outcome["faults"]) == set(FAULTS)
    assert outcome["adjustments"] > 0
    assert outcome["postings billed in a later month"] > 0
