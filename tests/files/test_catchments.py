import shutil

import lmoments3
import numpy as np
import openpyxl
import pandas as pd
import pytest

import flood
from flood import FloodWarning, InputError, read_catchments
from flood.core import grids
from flood.core.columns import COLUMNS

CLEAN = """id,name,area,saar,farl,bfihost,centroid_x,centroid_y
A1,Afon Tâf,1234.5,1200,0.98,0.45,412300,145600
B2,Upper Beck,12.25,900,1,0.5,412345,145678
"""
CD3 = """[STATION NUMBER]
{id}
[END]
[CDS DETAILS]
NAME,Beck
LOCATION,Mill, upper
[END]
[DESCRIPTORS]
IHDTM NGR,GB     ,400000,233000
CENTROID NGR,Ireland,312300,345600
DTM AREA,  58.22
SAAR4170,1249
SAAR,1285
RMED-1H,  8.7
FPEXT,-9.999
URBEXT2000,-999999
URBEXT2000_YEAR,2014
[END]
"""
XML = """<?xml version="1.0" encoding="{}"?>
<FEHDescriptors xmlns="https://example.org/descriptors">
 <CatchmentDescriptors grid="GB" x="400000" y="233000">
  <CatchmentCentroid grid="GB" x="401000" y="234000"/>
  <area>31.5</area><farl>NaN</farl><saar9120>1400</saar9120><fpext>-9999.0</fpext>
 </CatchmentDescriptors>
 <GaugingStation name="Река" location="Mill" number="7">
  <Usages><Usage type="QMED" suitable="Yes"/><Usage type="Pooling" suitable="No"/></Usages>
 </GaugingStation>
</FEHDescriptors>"""


def am(station, flows, rejected=""):
    values = "\n".join(f"05 Jan {1990 + k}, {flow}" for k, flow in enumerate(flows))
    sections = {"STATION NUMBER": station, "AM Rejected": rejected, "AM Values": values}
    return "".join(f"[{name}]\n{lines}\n[END]\n" for name, lines in sections.items())


SAVED_AS = {
    "cp1252": CLEAN.encode("cp1252"),
    "accents apart": CLEAN.replace("â", "a\u0302"),
    "continental": CLEAN.replace(",", ";").replace(".", ",").replace(";1200", ";1.200"),
    "title": "Catchments,,\nExported,2024\n\n" + CLEAN,
    "row names": CLEAN.removeprefix("id"),
    "words and units": "Site,NAME,Area (ha),SAAR (1961-90),FARL,BFIHOST,Centroid X [km],CNorth\n"
    "A1,Afon Tâf,123450,1200,0.98,0.45,412.3,145600\nB2,Upper\xa0Beck,1225,900,1,.5,412.345,145678",
    "references": "id,name,area,saar,farl,bfihost,centroid\n"
    "A1,Afon Tâf,1234.5,1200,0.98,0.45,SU123456\nB2,Upper Beck,12.25,900,1,0.5,SU1234545678",
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_as_people_save_it(write, form):
    clean = read_catchments(write(CLEAN))
    assert clean.loc["A1", ["name", "area", "saar"]].tolist() == ["Afon Tâf", 1234.5, 1200]
    assert [*clean, "country"] == COLUMNS
    pd.testing.assert_frame_equal(read_catchments(write(SAVED_AS[form])), clean)


def test_a_saved_network_comes_back(write, synthetic):
    found = read_catchments(write(synthetic[:20].to_csv()))
    pd.testing.assert_frame_equal(found[synthetic.columns], synthetic[:20], check_dtype=False)


def test_british_and_irish_positions_together(write):
    text = (
        "area,centroid,grid,centroid_x,centroid_y\n1,SU123456\n2,J123456\n3,,Ireland,312300,345600"
    )
    points = read_catchments(write(text))[["centroid_x", "centroid_y"]].to_numpy().tolist()
    assert points == [[412300, 145600], *[list(grids.to_british("Ireland", 312300, 345600))] * 2]
    assert points[1][0] < 150_000


def test_cd3(write):
    site = read_catchments(write(CD3.format(id="007"), "misnamed.xml")).loc[7]
    assert site[["name", "area", "saar", "rmed_1h"]].tolist() == [
        "Beck at Mill, upper",
        58.22,
        1285,
        8.7,
    ]
    assert site[["fpext", "urbext2000", "farl"]].isna().all()
    assert (site.centroid_x, site.centroid_y) == grids.from_reference("J123456")
    assert [site.longitude, site.latitude] == pytest.approx([-2, 52], abs=0.01)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1251"])
def test_xml(write, encoding):
    site = read_catchments(write(XML.format(encoding).encode(encoding))).loc[7]
    wanted = {"name": "Река at Mill", "area": 31.5, "saar9120": 1400, "centroid_x": 401000}
    assert site[list(wanted)].to_dict() == wanted
    assert site.suitable and not site.pooling and site[["farl", "fpext", "saar"]].isna().all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("12.25", "big"), r"row 3 \(B2\): column area: 'big'"),
        (CLEAN.replace("B2", "A1"), "row 3.*same id"),
        (CLEAN.replace("Upper Beck", "Beck, Upper"), "row 3.*more cells"),
        (CLEAN.replace("area", "size"), "no column AREA"),
        (CLEAN.replace("area", "area (roods)"), "roods.*convert it to km2"),
        (CLEAN.replace("farl", "AREA"), "all give area"),
        (CD3.replace("1285", "wet"), "line 13, SAAR"),
        (CD3.replace("Ireland", "France"), "GB or Ireland"),
        (XML.format("utf-8")[:-5], "not well-formed"),
        (XML.format("utf-8").replace("31.5", "large"), "area: 'large'"),
        ("<html></html>", "CatchmentDescriptors"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        (am(1, [5]), "peak flows"),
    ],
)
def test_bad_files_are_refused(write, text, message):
    with pytest.raises(InputError, match=f"river.csv: .*{message}"):
        read_catchments(write(text))


@pytest.fixture
def release(write, tmp_path):
    for station, folder in enumerate(["Suitable for Pooling", "suitable-for-qmed"], 6):
        write(CD3.format(id=station), f"v1/{folder}/{station}.CD3")
        write(am(station, [10, 12, 14, 500, 11, 19], "1992,1992"), f"v1/{folder}/00{station}-x.am")
    write(XML.format("utf-8"), "v1/suitable-for-qmed/7.xml")
    write(CD3.format(id=8), "v1/suitable-for-neither/8.cd3")
    write(am(8, [5, 6]), "v1/suitable-for-neither/8.am")
    write(b"\0\5\x16\7", "v1/__MACOSX/._8.am")
    write('<?xml version="1.0"?><manifest name="Made up"/>', "v1/manifest.xml")
    write("Release notes", "v1/readme.txt")
    return tmp_path / "v1"


def test_a_release_is_a_network_as_a_folder_or_a_zip(release):
    stations = read_catchments(release)
    assert stations[["qmed", "years", "suitable", "pooling"]].T.to_dict("list") == {
        6: [12, 5, True, True],
        7: [12, 5, True, False],
        8: [5.5, 2, False, False],
    }
    assert stations.loc[7, ["area", "saar"]].tolist() == [31.5, 1285], "XML first, then CD3"
    mean, scale, *ratios = lmoments3.lmom_ratios([10, 12, 14, 11, 19], 4)
    assert np.allclose(stations.loc[6, ["lcv", "lskew", "lkurt"]].tolist(), [scale / mean, *ratios])
    zipped = shutil.make_archive(release, "zip", release.parent, "v1")
    pd.testing.assert_frame_equal(read_catchments(zipped), stations)
    assert flood.read_peaks(zipped).groupby("station").size().to_dict() == {6: 6, 7: 6, 8: 2}


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("9.am", "", "left out 9.am: it is empty"),
        ("9.am", am(9, [5]), "station 9, with maxima but no descriptors"),
        ("z.am", am(6, [5]), "z.am: another file"),
        ("9.cd3", CD3.format(id=9), "station 9 has no accepted flood"),
    ],
)
def test_a_fault_in_a_release_is_named(release, write, name, text, message):
    write(text, f"v1/{name}")
    with pytest.warns(FloodWarning, match=message):
        assert read_catchments(release).query("suitable").qmed.to_dict() == {6: 12, 7: 12}


SITE = {"AREA": 64.5, "SAAR": 1320, "URBEXT2000": 0.004, "centroid_x": 401500, "centroid_y": 478500}
DOWN = "".join(f"{name},{value}\n" for name, value in SITE.items())


def across(drop="", **columns):
    kept = {name: value for name, value in SITE.items() if name not in drop.split()}
    return pd.DataFrame([kept | columns]).to_csv(index=False)


def values(path):
    return read_catchments(path)[[name.lower() for name in SITE]].iloc[0].tolist()


@pytest.mark.parametrize(
    "text",
    [
        across("AREA", **{"Area in hectares": 6450}),
        across("AREA", **{"Drainage area [sq. miles]": 64.5 / 1.609344**2}),
        across("AREA", AreaHa=6450),
        "Areas in hectares, rainfall in mm\n" + across(AREA=6450),
        across("SAAR", **{"SAAR (1961-90) (in)": 1320 / 25.4, "SAAR (1991-2020) (mm)": 1400}),
        across("URBEXT2000", urbext2000_pct=0.4),
        across(URBEXT2000="0.40%"),
        across(
            "centroid_x centroid_y", **{"Easting of centroid (km)": 401.5, "y_centroid": 478500}
        ),
        DOWN,
        DOWN.replace(",", ";").replace(".", ","),
        "Upper Beck\n" + DOWN.replace("64.5", "6450,ha").replace("0.004", "0.4,%"),
        '"","Descriptor","Value"\n' + "".join(f"{k},{v}\n" for k, v in enumerate(DOWN.split(), 1)),
        "VERSION,Made up,3\nCATCHMENT,GB,406000,476000,SE 06000 76000\n"
        "CENTROID,GB,401500,478500,SE 01500 78500\n" + DOWN.split("centroid")[0] + "D1,0.4",
    ],
)
def test_units_and_layouts(write, text):
    assert values(write(text)) == pytest.approx(list(SITE.values()), rel=1e-6)


def test_several_catchments_down_columns(write):
    text = "Descriptor,Upper,Lower\nAREA,5,9\nSAAR,900,880\nFARL,1,0.9\nBFIHOST,0.4,0.5"
    assert read_catchments(write(text)).area.to_dict() == {"Upper": 5, "Lower": 9}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (across("URBEXT2000", URBEXT=0.004), "URBEXT has no year"),
        (across(centroid_x=401.5, centroid_y=478.5), "kilometres"),
        (across(centroid_x=-1.9785, centroid_y=54.2021), "degrees"),
        (across(centroid_x=54.2021, centroid_y=-1.9785), "degrees"),
        (across(**{"Area units": "km2"}), "'Area units' is ignored"),
        (across() + "\nSource: made up, 2024", "a total or a note"),
    ],
)
def test_what_is_guessed_is_said(write, text, message):
    with pytest.warns(FloodWarning, match=message):
        assert values(write(text)) == pytest.approx(list(SITE.values()), rel=2e-4)


@pytest.mark.parametrize("heading", ["Urban %", "URBEXT1990", "POINT_X"])
def test_an_ignored_column_that_may_matter(write, heading):
    with pytest.warns(FloodWarning, match=f"{heading}' is ignored"):
        read_catchments(write(f"area,{heading}\n5,1"))


@pytest.mark.parametrize("ids", [[2001, 2002, "B"], ["North", "East", "Outlet"]])
def test_ids_that_look_like_years_or_headings_are_only_ids(write, ids):
    text = "id,area\n" + "".join(f"{name},5\n" for name in ids)
    assert read_catchments(write(text)).index.tolist() == ids


def test_a_workbooks_percentage_is_divided_only_once(workbook):
    book = openpyxl.load_workbook(path := workbook(A=[["area", "URBEXT2000 (%)"], [5, 0.004]]))
    book["A"]["B2"].number_format = "0.0%"
    book.save(path)
    assert read_catchments(path).urbext2000.tolist() == pytest.approx([0.004])
