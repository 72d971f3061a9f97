"""One slip in a clean log leaves the money as it was, or the day says so. Its mend gives the clean statements."""

import pytest

from tests.support.logs import settle
from tests.support.slips import KINDS, make_slip, waivers_for


def without_findings(settled):
    return [each | {"findings": [], "warnings": []} for each in settled.daily]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_a_slip_is_not_billed_in_silence_and_its_mend_undoes_it(kind, seed):
    slip = make_slip(seed, kind)
    clean = settle(slip.clean)
    assert [(each["status"], each["findings"]) for each in clean.daily] == [("final", [])] * 3
    assert slip.slipped != slip.clean

    right = {(each["resource"], each["day"]): each["lines"] for each in clean.daily}
    for each in settle(slip.slipped).daily:
        says_so = each["status"] != "final" or any(finding["severity"] != "note" for finding in each["findings"])
        assert says_so or each["lines"] == right.get((each["resource"], each["day"]), {})

    # The slip's days have closed before the mend comes.
    mended = settle([slip.slipped, slip.mend])
    if waivers := waivers_for(mended.daily):
        mended = settle([slip.slipped, slip.mend, waivers])
    assert all(finding["waived"] for each in mended.daily for finding in each["findings"])
    assert (without_findings(mended), mended.posted()) == (clean.daily, clean.posted())
