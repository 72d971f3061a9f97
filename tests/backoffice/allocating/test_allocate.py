import json
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from settlement.allocation import allocate
from tests.support.command_line import run

TOTALS = "line,amount\nda_operating_reserve,18180.00\nbalancing_operating_reserve,100.00\nreserves,-10.00\n"
HEADER = "participant,da_load,decrement_bids,exports,deviations,rt_load\n"
PARTICIPANTS = HEADER + "Café,1200,0,0,10.5,620\nTrader,0,200,400,21,0\n"
CHARGES = [
    ("Café", "da_operating_reserve", "1200", "12120.00"),
    ("Trader", "da_operating_reserve", "600", "6060.00"),
    ("Café", "balancing_operating_reserve", "10.5", "33.33"),
    ("Trader", "balancing_operating_reserve", "21", "66.67"),
    ("Café", "reserves", "620", "-10.00"),
    ("Trader", "reserves", "0", "0.00"),
]


def shares(total, weights):
    participants = {name: {"rt_load": Decimal(weight)} for name, weight in weights.items()}
    return {charge.participant: charge.amount for charge in allocate("reserves", Decimal(total), participants)}


def test_odd_cents_go_to_the_largest_remainders_and_then_by_name():
    assert list(map(str, shares("0.10", {"A": 4, "B": 2, "C": 1}).values())) == ["0.06", "0.03", "0.01"]
    assert shares("1.00", {"C": 1, "B": 1, "A": 1})["A"] == Decimal("0.34")


@given(
    st.decimals(-(10**11), 10**11, places=2),
    st.dictionaries(st.text(), st.decimals(0, 10**9, places=3), min_size=1).filter(lambda each: any(each.values())),
)
def test_charges_add_up_and_each_is_within_a_cent_of_its_share(total, weights):
    charges = shares(total, weights)
    assert sum(charges.values()) == total
    for name, weight in weights.items():
        exact = Fraction(total) * Fraction(weight) / Fraction(sum(weights.values()))
        assert abs(Fraction(charges[name]) - exact) < Fraction(1, 100)
    assert shares(total, dict(reversed(weights.items()))) == charges


@pytest.fixture
def allocated(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def allocated(totals, participants, options="--format json"):
        for name, table in (("totals.csv", totals), ("participants.csv", participants)):
            (tmp_path / name).write_bytes(table if isinstance(table, bytes) else table.encode())
        return run("allocate", "totals.csv", "participants.csv", *options.split())

    return allocated


def charges(done, columns=("participant", "line", "basis_mwh", "charge")):
    assert done.returncode == 0, done.stderr
    return [tuple(row[column] for column in columns) for row in json.loads(done.stdout)]


@pytest.mark.parametrize(
    "participants",
    [
        PARTICIPANTS,
        PARTICIPANTS.encode("utf-8-sig"),
        PARTICIPANTS.encode("utf-16"),
        PARTICIPANTS.replace("\n", "\r\n").encode("cp1252"),
        PARTICIPANTS.replace(",", ";").replace(".", ","),
        "June uplift\n\n" + PARTICIPANTS.replace(",", "\t") + "\t\t\n",
        PARTICIPANTS.replace("1200", '"1,200.00"').replace(",0,", ", - ,"),
        PARTICIPANTS + "Total,1200,200,400,31.5,620\n",
        PARTICIPANTS.replace(HEADER, "Member,Day-Ahead Load (MWh),DECs,Export MWh,Deviation,Real Time Load\n"),
    ],
    ids=["clean", "bom", "utf-16", "windows", "decimal comma", "title", "accounting", "sum row", "report headers"],
)
def test_each_total_is_shared_by_its_own_basis_however_the_table_was_saved(allocated, participants):
    assert charges(allocated(TOTALS, participants)) == CHARGES


def test_a_guess_at_the_code_page_is_not_silent(allocated):
    assert allocated(TOTALS, PARTICIPANTS).stderr == ""
    assert "read as Windows-1252" in allocated(TOTALS, PARTICIPANTS.encode("cp1252")).stderr


def test_totals_as_a_report_formats_them(allocated):
    totals = 'Item,Total ($)\nDay-Ahead Operating Reserve Credits,"$18,180.00"\nBOR,100\nReserves,($10.00)\n'
    assert charges(allocated(totals, PARTICIPANTS)) == CHARGES


def test_only_the_columns_in_use_are_needed(allocated):
    done = allocated("line,amount\nNon-Synchronized Reserve,9\n", "name,rt_load,exports\nA,1,\nB,2,n/a\n")
    assert charges(done) == [("A", "nonsync_reserve", "1", "3.00"), ("B", "nonsync_reserve", "2", "6.00")]


DAILY_TOTALS = "day,line,amount\n2025-06-11,BOR,30\n2025-06-10,BOR,10\n"
DAILY = "date,participant,deviations\n6/10/2025,A,1\n6/10/2025,B,3\n6/11/2025,A,5\n"


def test_each_day_is_allocated_by_itself(allocated):
    expected = [("2025-06-10", "A", "2.50"), ("2025-06-10", "B", "7.50"), ("2025-06-11", "A", "30.00")]
    assert charges(allocated(DAILY_TOTALS, DAILY), ("day", "participant", "charge")) == expected
    day_first = DAILY.replace("6/10", "10/06").replace("6/11", "11/06")
    assert "--day-first" in allocated(DAILY_TOTALS, day_first).stderr
    assert allocated(DAILY_TOTALS, day_first, "--day-first").stdout == allocated(DAILY_TOTALS, DAILY, "").stdout


def test_a_table_with_no_day_takes_the_others_only_day(allocated):
    assert charges(allocated("day,line,amount\n2025-06-10,BOR,3\n", PARTICIPANTS), ("day", "charge")) == [
        ("2025-06-10", "1.00"),
        ("2025-06-10", "2.00"),
    ]


def test_a_total_of_zero_needs_no_one_to_pay_it(allocated):
    assert charges(allocated("line,amount\nBOR,0\n", "name,deviations\nA,0\n"), ["charge"]) == [("0.00",)]


@pytest.mark.parametrize(
    ("totals", "participants", "message"),
    [
        (
            TOTALS,
            HEADER + "A,1,1,1,0,1\n",
            "totals.csv, row 3: balancing_operating_reserve: there is nothing to allocate 100.00 to, "
            "since no participant has any deviations",
        ),
        (DAILY_TOTALS + "2025-06-12,BOR,1\n", DAILY, "no participant has any deviations on 2025-06-12"),
        (DAILY_TOTALS, PARTICIPANTS, "participants.csv: needs a day column"),
        ("line,amount\nBOR,1\n", DAILY, "totals.csv: needs a day column"),
        (DAILY_TOTALS, DAILY + "June,A,1\n", "participants.csv, row 5: day: must be a day"),
        (TOTALS + "regulation,5\n", PARTICIPANTS, "totals.csv, row 5: line: 'regulation' is not a total"),
        (TOTALS + "BOR,5\n", PARTICIPANTS, "row 5: 'balancing_operating_reserve' is given twice"),
        ("line,amount\nBOR,0.005\n", PARTICIPANTS, "0.005 is not a whole number of cents"),
        ("line,amount\nBOR,18,180.00\n", PARTICIPANTS, "totals.csv, row 2: has more cells than the header"),
        ("line,amount\n", PARTICIPANTS, "totals.csv: has no rows"),
        (PARTICIPANTS, TOTALS, "It needs the columns line, amount"),
        (TOTALS, "participant,da_load\nA,1\n", "It needs the columns participant, da_load, decrement_bids"),
        (TOTALS, PARTICIPANTS + "Trader,1,1,1,1,1\n", "participants.csv, row 4: 'Trader' is given twice"),
        (TOTALS, PARTICIPANTS + "A,1,,1,1,1\n", "row 4: decrement_bids: is empty; write 0"),
        (TOTALS, PARTICIPANTS + "A,1,1,1,-1,1\n", "row 4: deviations: must not be negative"),
        (TOTALS, PARTICIPANTS + "A,1,1,NaN,1,1\n", "row 4: exports: must be a number"),
        (TOTALS, PARTICIPANTS + ",1,1,1,1,1\n", "row 4: participant: is empty"),
        (TOTALS, PARTICIPANTS + "Total,1,1,1,1,1\n", "row 4: looks like a total"),
        (TOTALS, HEADER.replace("\n", ",DECs\n"), "has two columns named decrement_bids"),
    ],
    ids=lambda value: "" if "\n" in value else value[-40:],
)
def test_a_fault_is_named_and_nothing_is_written(allocated, totals, participants, message, tmp_path):
    done = allocated(totals, participants, "--out charges.csv")
    assert done.returncode == 2
    assert message in done.stderr
    assert not (tmp_path / "charges.csv").exists()


def test_the_example_in_the_help_works(allocated, tmp_path):
    paragraphs = [each.split() for each in run("allocate", "--help").stdout.split("\n\n")]
    tables = {words[0]: "\n".join(words[1:]) for words in paragraphs if words}
    assert allocated(tables["totals.csv:"], tables["participants.csv:"], "--out charges.csv").returncode == 0
    assert (tmp_path / "charges.csv").read_text().splitlines()[:2] == [
        "day,participant,line,basis_mwh,charge",
        ",City,da_operating_reserve,600,12120.00",
    ]


@pytest.mark.parametrize(("form", "name"), [("csv", "Café"), ("table", r"Caf\xe9")])
def test_a_narrow_locale_stops_nothing(allocated, trueup, form, name):
    allocated(TOTALS, PARTICIPANTS)
    done = trueup("allocate", "totals.csv", "participants.csv", "--format", form, env={"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, name in done.stdout) == (0, True)


@pytest.mark.parametrize("name", ["Subtotal", "East Total", "Total load", "All members"])
def test_a_subtotal_is_not_charged_as_a_participant(allocated, name):
    totals, rows = "line,amount\nreserves,10\n", f"participant,rt_load\nA,4\nB,1\nC,2\n{name},"
    done = allocated(totals, f"{rows}3\n")
    assert (done.returncode, "row 5: looks like a subtotal" in done.stderr) == (2, True)
    assert len(charges(allocated(totals, f"{rows}5\n"))) == 4
