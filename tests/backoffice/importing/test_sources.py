"""Each kind of input is recognised by its own file, and by no other."""

import csv
import json

import pytest

from models.errors import TrueupError
from tests.backoffice.importing.test_column_faults import FAULTS, fault, mapping
from tests.support.importing import imported

RESULTS = "dataminer-reserve-feeds/reserve_market_results.csv"
SERVICES = "dataminer-reserve-feeds/ancillary_services.csv"
OFFERS = "dataminer-offers-refused/energy_market_offers.csv"
BY_UNIT = "Date,Hour Ending,CT 1 (MWh),CT 2 (kWh),Total\n2025-06-10,1,5,7000,12\n"


def test_reserve_market_results(tmp_path):
    result = fault(tmp_path, RESULTS)
    prices = [("RTO", "sync", "rt", 5, "4"), ("RTO", "secondary", "rt", 5, "1")]
    assert result.values("zone", "product", "market", "minutes", "price") == prices * 2
    assert any("regulation" in note for note in result.notes)


def test_hourly_reserve_prices_take_their_market_from_the_feed_s_name(tmp_path):
    table = (FAULTS / SERVICES).read_text()
    assert fault(tmp_path, SERVICES).values("product", "market", "price") == [
        ("sync", "rt", "1.25"),
        ("sync", "rt", "2.50"),
    ]
    assert imported(tmp_path, table, "da_ancillary_services.csv").values("market") == ["da", "da"]
    with pytest.raises(TrueupError, match="either market"):
        imported(tmp_path, table)


@pytest.mark.parametrize(("delimiter", "capped"), [(",", "3.5"), (";", "3,5")])
def test_a_capped_price_that_differs_is_a_warning(tmp_path, delimiter, capped):
    table = (FAULTS / RESULTS).read_text().replace("SR,4,4", "SR,4,CAP").replace(",", delimiter)
    result = imported(tmp_path, table.replace("CAP", capped))
    assert [note.code for note in result.notes if "mcp_capped" in note] == ["unread_column"]


def test_energy_market_offers(tmp_path):
    assert fault(tmp_path, OFFERS).values("start", "end", "sloped", "eco_max", "points") == [
        ("2025-06-20T04:00:00Z", "2025-06-20T05:00:00Z", True, "100", [["50", "20"], ["100", "30"]]),
        ("2025-06-20T05:00:00Z", "2025-06-20T06:00:00Z", True, "100", [["50", "21"], ["100", "31"]]),
    ]


@pytest.mark.parametrize("name", [RESULTS, SERVICES, OFFERS])
def test_an_api_reply_reads_as_its_csv_does(tmp_path, name):
    link = {"href": f"https://api.pjm.com/api/v1/{(FAULTS / name).stem}"}
    reply = {"links": [link], "items": list(csv.DictReader((FAULTS / name).read_text().splitlines()))}
    assert imported(tmp_path, json.dumps(reply), "reply.json").events == fault(tmp_path, name).events != []


def test_deviation_rates(tmp_path):
    table = "operating_reserve_date,rto_bal_op_res_dev_rate,east_bal_op_res_dev_rate\n6/20/2025 12:00:00 AM,0.5,0.1"
    result = imported(tmp_path, table)
    assert (result.values("day", "rate", "east"), result.notes) == ([("2025-06-20", "0.5", "0.1")], [])
    ours = "Day,RTO Rate,East Rate ($/MWh),West Adder\n2025-06-20,0.5,0.1,0.2\n"
    assert imported(tmp_path, ours).values("rate", "east", "west") == [("0.5", "0.1", "0.2")]
    assert imported(tmp_path, ours + "2025-06-21,0.5,,0.2").places() == [(3, "East Rate ($/MWh)")]
    with pytest.raises(TrueupError, match="a row for each region"):
        imported(tmp_path, "Day,Region,Rate\n2025-06-20,East,0.1")


def test_prices_with_no_market_are_real_time_only_if_they_are_five_minute(tmp_path):
    assert fault(tmp_path, "gridstatus-no-market/lmp.csv").values("market", "price") == [("rt", "30"), ("rt", "31")]
    with pytest.raises(TrueupError, match="add a Market column"):
        imported(tmp_path, "Interval Start,Interval End,Location Id,LMP\n2025-06-20 00:00,2025-06-20 01:00,1,30")


def test_a_column_for_each_unit(tmp_path):
    assert imported(tmp_path, BY_UNIT, "meter.csv").values("resource", "mw") == [("CT 1", "5"), ("CT 2", "7")]
    assert imported(tmp_path, BY_UNIT, event_type="da_award").values("type") == ["da_award"] * 2
    with pytest.raises(TrueupError, match="Columns seen"):
        imported(tmp_path, BY_UNIT, "da_prices.csv")


def test_two_matches_are_an_error_until_one_is_chosen(tmp_path):
    table = "Unit,Date,Hour Ending,Product,Market,MW,Clearing Price\nA,2025-06-10,1,sync,rt,5,2"
    with pytest.raises(TrueupError, match=r"--type reserve_award.*--type reserve_price"):
        imported(tmp_path, table)
    assert imported(tmp_path, table, event_type="reserve_price").values("price") == ["2"]
    assert imported(tmp_path, table, mapping=mapping(tmp_path, '[values]\ntype = "reserve_award"')).values("mw") == [
        "5"
    ]


@pytest.mark.parametrize(
    ("table", "hint"),
    [
        ("Pnode ID,Date,Hour Ending,RT LMP ($/kWh)\n1,2025-06-10,1,5", "check its unit"),
        (BY_UNIT.replace("kWh", "MWh"), "named after units"),
    ],
)
def test_a_refusal_s_hint_says_when_it_holds(tmp_path, table, hint):
    with pytest.raises(TrueupError, match=hint):
        imported(tmp_path, table)
