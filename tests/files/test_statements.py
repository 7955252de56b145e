"""One record, with its quantity, unit, station and flags stated in every way that files do."""

import random
import re

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from flood import FloodWarning, InputError, read_peaks
from flood.core.errors import recorded

FLOWS = [52.4, 44.1, 38.7, 96.3, 49.8, 35.2, 63.5]
FOOT = 0.3048**3
UNITS = {
    1: ["m3/s", "m³/s", "m^3/s", "m3 s-1", "cumecs", "CMS", "cubic metres per second"],
    FOOT: ["cfs", "ft³/s", "ft^3/s", "cu ft/sec", "cusecs", "cubic feet per second"],
    0.001: ["l/s", "L s⁻¹", "lps", "litres/s", "liters per second"],
    1 / 86.4: ["Ml/d", "MLD", "megalitres/day"],
    1 / 3600: ["m3/h"],
    1 / 86400: ["m3/d", "cubic metres/day"],
}
NRFA = """file,timestamp,2026-01-05T10:00:00
station,id,99001
station,name,Made-up Beck at High Level
station,descriptionSummary,"Abstractions are in Ml/d, and levels in m."
dataType,parameter,{}
dataType,units,{}
dataType,measurementType,Maximum
data,last,1996-01-15"""
KIWIS = (
    "#station_name;Low Level Mill\n#station_no;99001\n#stationparameter_name;{}\n#ts_unitsymbol;{}"
)
AGENCY = "measure,dateTime,date,value,quality"


def table(header, row, size=1, end=""):
    rows = (
        row.format(y=year, d=f"{year}-01-15", q=f"{flow / size:.6f}", s=f"{flow / 40:.2f}")
        for year, flow in enumerate(FLOWS, 1990)
    )
    return "\n".join([header, *rows, end])


def accepted(path, **options):
    peaks = read_peaks(path, **options)
    return pytest.approx(peaks.flow[~peaks.rejected].tolist(), rel=1e-6)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Year,Flow ({})", "{y},{q}"),
        ("Year,Peak at the weir in {}", "{y},{q}"),
        ("Year,Stage,Flow\n,m,{}", "{y},{s},{q}"),
        ("River Tay, annual maxima ({})\n\nYear,Value", "{y},{q}"),
        ("Station: Perth; units: {}\nYear,AMAX", "{y},{q}"),
        ("Year,Stage,Unit,Flow,Unit", "{y},{s},m,{q},UNIT"),
        (NRFA.format("Flow", "{}"), "{d},{q},M"),
        (KIWIS.format("Q", "{}") + "\n#Timestamp;Value;Quality Code", "{d}T09:00:00.000Z;{q};31"),
    ],
)
def test_a_unit_is_found_wherever_it_is_stated(write, header, row):
    for size, spellings in UNITS.items():
        for unit in spellings[:: 1 if header == "Year,Flow ({})" else 3]:
            text = table(header.format(unit), row.replace("UNIT", unit), size)
            assert accepted(write(text)) == FLOWS, unit


@pytest.mark.parametrize(
    "title",
    [
        "Peak flows, converted from cfs",
        "Flows above 30 l/s are estimated",
        "Compiled by J. L. S. Smith",
        "Station name,Middle Level Drain",
        "Bankfull flow (cfs),300",
    ],
)
@pytest.mark.parametrize("header", ["Year,AMAX", ""])
def test_a_title_that_only_seems_to_state_something(write, title, header):
    assert accepted(write(table(f"{title}\n{header}", "{y},{q}"))) == FLOWS


@pytest.mark.parametrize(
    ("header", "row"),
    [
        *((f"Year,{name}", "{y},{s}") for name in ("Stage", "H", "AMAX (m)", "Peak mAOD", "Rain")),
        *((f"Year,Flow {u}", "{y},{q}") for u in ("(1000 cfs)", "l/s/km2", "(mm/day)", "MGD")),
        ("Annual maximum river levels\nYear,AMAX", "{y},{s}"),
        ("Year,Value,Type", "{y},{s},Stage"),
        ("Year,Value,Unit", "{y},{s},m"),
        ("Year,1990,1991,1992,1993", "Stage {y},{s},{s},{s},{s}"),
        ("Units: cfs\nYear,Flow (m3/s)", "{y},{q}"),
        (NRFA.format("Stage", "m"), "{d},{s}"),
        (KIWIS.format("S", "m") + "\n#Timestamp;Value", "{d};{s}"),
        (AGENCY, "beck-level-max-86400-m-qualified,{d}T09:00:00,{d},{s},Good"),
        ("agency_cd,site_no,Date,Flow", "USGS,01,{d},{q}"),
    ],
)
def test_a_level_or_a_doubtful_unit_is_refused(write, header, row):
    with pytest.raises(InputError, match="not flows|--units"):
        read_peaks(write(table(header, row)))


def test_a_column_about_the_gauge_does_not_overrule_the_heading(write):
    text = table("Year,Flow,Source,Data type", "{y},{q},Level recorder,Chart")
    assert accepted(write(text.replace("Chart", "Digital", 2))) == FLOWS


def test_the_user_may_correct_a_unit_but_not_make_a_level_a_flow(write):
    with pytest.warns(FloodWarning, match="read in l/s, though it mentions"):
        assert accepted(write(table("Year,Peak (m)", "{y},{q}", 0.001)), units="l/s") == FLOWS
    with pytest.raises(InputError, match="holds levels"):
        read_peaks(write(table("Year,Flow,Stage", "{y},{q},{s}")), column="Stage", units="m3/s")


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [("Status", "ok", "REJECTED"), ("Use", "yes", "no"), ("QC flag", "", "not accepted")],
)
def test_a_status_rejects(write, heading, good, bad):
    text = table(f"Year,Flow,{heading}", "{y},{q}," + good, end=f"1997,3,{bad}")
    assert accepted(write(text)) == FLOWS


USGS = "site_no,peak_dt,peak_va,peak_cd", "01,{d},{q},", FOOT
WATERDATA = "monitoring_location_id,parameter_code,time,value,unit_of_measure,qualifier"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(*USGS, '01,1997-01-01,9e4,"2,3"'), "left out the peak of 1997 .dam failure"),
        (table(*USGS, "01,1913-00-00,9e4,7.0"), "left out the peak of 1913 .historic"),
        (table(*USGS).replace(",\n", ",6\n", 2), "kept the peak of 1990, 1991 .regulated"),
        (table(*USGS).replace(",\n", ",4\n", 1), "kept the peak of 1990 .censored"),
        (table(WATERDATA, "USGS-01,60,{d},{q},ft^3/s,\nUSGS-01,65,{d},{s},ft,", FOOT), "7 rows"),
        (table("Year,Flow,Quality", "{y},{q},Good").replace("Good", "Suspect", 1), "1990 .suspect"),
        (table("Year,Flow,Code", "{y},{q},31").replace(",31\n", ",254\n", 1), "1990 .marked '254'"),
        (table("Year,Flow,Notes", "{y},{q},").replace(",\n", ",dam burst\n", 1), "dam burst"),
        (table("Year,Flow,Use in analysis", "{y},{q},yes"), "'Use in analysis' is ignored"),
        (table("Year,Mean flow", "{y},{q}"), "mean flows"),
        (table("Year,Flow", "{y},{q}", end="1996,63.5"), "row 9, which repeats"),
        (table("Year,Flow", "{y},{q}").replace("96.300000", ">96.3"), "1993 .censored"),
        (table("Year,Flow", "{y},{q}").replace("96.300000", "96.3²"), "96.3²"),
        (table("Year,Flow", "{y},{q}", FOOT, "\nAll flows are in cfs\nMax,3400"), "a note"),
    ],
)
def test_what_is_doubtful_is_named(write, text, message):
    with recorded() as said:
        assert accepted(write(text)) == FLOWS
    assert re.search(message, "\n".join(said))


def test_a_station_is_taken_from_the_metadata(write):
    for header, row in ((NRFA, "{d},{q}"), (KIWIS + "\n#Timestamp;Value", "{d};{q}")):
        text = table(header.format("Flow", "m3/s"), row)
        assert set(read_peaks(write(text)).station) == {99001}
    with pytest.raises(InputError, match="99001, 99002"), recorded():
        read_peaks(write(text + "#station_no;99002\n2001-01-15;5"))


def test_years_across_the_columns(write):
    text = """id,river,item,2003,2002,2001,2000
7,Beck,date,,2003-01-05,2002-02-01,2000-11-01
7,Beck,stage,,1.1,1.2,1.3
7,Beck,flow,,10,20,30
7,Beck,rejected,,,R,
8,Burn,flow,5,,,"""
    assert read_peaks(write(text)).drop(columns="date").to_numpy().tolist() == [
        [7, 2000, 30, False],
        [7, 2001, 20, True],
        [7, 2002, 10, False],
        [8, 2003, 5, False],
    ]


def test_watstore_cards(write):
    cards = [("19130300", 40000, "27"), ("20001114", 1000, ""), ("2002    ", 2000, "")]
    text = "N00000001      Made-up Creek\n" + "".join(
        f"300000001       {day}{flow:>7}{codes:<12}   12.30\n" for day, flow, codes in cards
    )
    with pytest.warns(FloodWarning, match="historic|estimated"):
        peaks = read_peaks(write(text))
    assert peaks.water_year.tolist() == [1913, 2001, 2002]
    assert peaks.flow[~peaks.rejected].tolist() == pytest.approx([1000 * FOOT, 2000 * FOOT])


def mixture(rng):
    """Write a random record in a random mixture of forms. Return it, and its flows."""
    flows = [round(rng.lognormvariate(3, 0.5), 1) for _ in range(rng.randint(5, 30))]
    size, spellings = rng.choice(list(UNITS.items()))
    unit, place = rng.choice(spellings), rng.choice(["heading", "column", "row", "above", "below"])
    separator, first = rng.choice(",;\t|"), rng.randint(1950, 1990)
    point = rng.choice(".,") if separator in ";\t" else "."
    when, form = rng.choice(
        [
            ("Year", "{0}"),
            ("Water year", "{1:02}/{2:02}"),
            ("Date", "{0}-01-25"),
            ("Date of peak", "25/01/{0} 09:15"),
            ("Timestamp", "25 Jan {0}"),
        ]
    )
    name = rng.choice(["Flow", "Peak flow", "Discharge", "Q", "AMAX", "Value"])
    name += f" ({unit})" * (place == "heading")
    columns = {when: [], name: [], "Stage (m)": [], "Status": [], "Unit": [], "Station": []}
    for year, flow in enumerate([*flows, 999.0], first):
        figure = f"{flow / size:.5f}".replace(".", point) + rng.choice(["*", "¹", *[""] * 20])
        stamp = form.format(year, year % 100, (year + 1) % 100)
        row = stamp, figure, f"1{point}5", "Rejected" if flow == 999 else "Good", unit, "99001"
        for column, cell in zip(columns.values(), row, strict=True):
            column.append(cell)
    dropped = {"Unit"} if place != "column" else set()
    dropped |= {extra for extra in ("Stage (m)", "Station") if rng.random() < 0.5}
    header = rng.sample([h for h in columns if h not in dropped], len(columns) - len(dropped))
    rows = [header, *[[unit * (h == name) for h in header]] * (place == "row")]
    rows += zip(*map(columns.get, header), strict=True)
    lines = [separator.join(row) for row in rows]
    lines += lines[-2:-1] * rng.randint(0, 1)
    above = rng.choice(["Made-up Beck\n", "# Exported 2024-01-05\n", ""])
    above += rng.choice([f"Units: {unit}\n", f"Annual maxima in {unit}\n\n"]) * (place == "above")
    below = rng.choice(["", "\n* estimated", "\n\nData provided by nobody"])
    below += f"\nAll flows are in {unit}" * (place == "below")
    text = (above + "\n".join(lines) + below).replace("\n", rng.choice(["\n", "\r\n"]))
    return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])), flows


@settings(max_examples=60)
@given(st.integers(0, 2**32))
@example(76811)  # a row of units, above a flow that has a footnote
def test_any_mixture_of_forms_gives_the_same_flows(tmp_path_factory, seed):
    data, flows = mixture(random.Random(seed))
    path = tmp_path_factory.getbasetemp() / "mixture.csv"
    path.write_bytes(data)
    with recorded():
        peaks = read_peaks(path)
    assert np.allclose(peaks.flow[~peaks.rejected], flows, rtol=1e-4)
