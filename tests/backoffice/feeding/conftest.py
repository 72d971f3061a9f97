import logging

import pytest

from tests.backoffice.feeding.support import QuickClock


@pytest.fixture
def clock():
    return QuickClock()


@pytest.fixture
def inbox(tmp_path):
    (tmp_path / "inbox").mkdir()
    return tmp_path / "inbox"


@pytest.fixture(autouse=True)
def _logged(caplog):
    caplog.set_level(logging.INFO, "trueup")
