"""``flood estimate``, its formats and its report."""

import hashlib
import io
import json
from html.parser import HTMLParser

import pandas as pd
import pytest

import flood
from flood.cli import main

HOSTILE = "=1+1 <script>alert(1)</script> $\\frac$"


@pytest.fixture
def run(capsys, release):
    def run(*args, stations=release):
        status = main(
            ["estimate", *map(str, args), *["--stations", str(stations)] * bool(stations)]
        )
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def file(site, tmp_path):
    site.assign(name=HOSTILE).to_csv(tmp_path / "site.csv")
    return tmp_path / "site.csv"


def test_the_formats_agree(run, file, examples):
    args = file, "--peaks", examples / "made_up_peaks.csv", "--periods", "100,2"
    status, text, _ = run(*args)
    (site,) = json.loads(run(*args, "--format", "json")[1])["catchments"]
    row = pd.read_csv(io.StringIO(run(*args, "--format", "csv")[1])).iloc[0]
    assert (status, site["years"], site["record"]) == (0, 10, pytest.approx(51.1))
    rare = site["floods"][1]
    assert [row.qmed, row.q100_upper] == pytest.approx([site["qmed"], rare["upper"]], rel=1e-5)
    assert f"{site['qmed']:.1f}" in text and str(site["gauges"][0]["station"]) in text
    assert "research estimate" in text
    assert (site["name"], row["name"]) == (HOSTILE, f"'{HOSTILE}")


def test_one_bad_row_or_file_shows_in_the_status(run, examples):
    status, out, err = run(examples / "made_up_batch.csv", "nowhere.xml", "--format", "json")
    assert status == 1
    assert [site["site"] for site in json.loads(out)["catchments"]] == ["A", "B", "D"]
    first, second = (line for line in err.splitlines() if "warning" not in line)
    assert "made_up_batch.csv: farl" in first and "site C" in first and "nowhere.xml" in second


def test_an_unreadable_row_does_not_stop_the_others(run, file):
    file.write_text(file.read_text() + "other,big\n")
    status, out, err = run(file, "--format", "csv")
    assert (status, len(out.splitlines())) == (1, 2)
    assert "row 3 (other): column area" in err


def test_bad_input_is_one_line(run, file, examples):
    for args in (
        [examples / "made_up_peaks.csv"],
        [file, "--peaks", file],
        [file, "--report", file],
        [file, "--report", file.parent / "absent/report.html"],
        [file, "--level", "95"],
    ):
        status, out, err = run(*args)
        assert (status, out, err.count("\n")) == (2, "", 1), args


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_stands_alone_and_text_stays_text(run, file, tmp_path):
    assert run(file, tmp_path / "<b>.xml", "--report", tmp_path / "report.html")[0] == 1
    page = Page(tmp_path / "report.html")
    assert not {"script", "b", "link"} & page.tags
    assert [link[:15] for link in page.links] == ["data:image/png;"]
    for words in (HOSTILE, "<b>.xml", "newer descriptors", flood.__version__, "45 gauges", "1,000"):
        assert words in page.text


def test_with_no_data_it_says_what_is_missing(run, no_uk_data, examples, tmp_path):
    args = examples / "made_up_beck.xml", "--report", tmp_path / "report.html"
    status, out, err = run(*args, stations=None)
    assert status == 0 and "FEH 2025 equation" in out and "FLOOD_DATA" in err
    assert "FLOOD_DATA" in Page(tmp_path / "report.html").text


def test_a_report_never_replaces_a_descriptor_file(run, release, gauges, site, tmp_path):
    original = next(release.glob("*.cd3")).read_text()
    first, second = tmp_path / "a.CD3", tmp_path / "b.CD3"
    first.write_text(original), second.write_text(original)
    status, _, err = run("--report", first, second)
    assert status == 2 and "another kind" in err
    with pytest.warns(flood.FloodWarning), pytest.raises(flood.InputError, match="another kind"):
        flood.estimate(site, stations=gauges).report(first)
    assert first.read_text() == original


def test_a_second_record_adds_to_the_first_and_both_are_stated(run, file, tmp_path):
    early, late = tmp_path / "early.csv", tmp_path / "late.csv"
    early.write_text("year,flow\n1990,40\n1991,50")
    late.write_text("year,flow (l/s)\n1991,50000\n1992,60000\n1993,70000")
    args = file, "--peaks", early, "--peaks", late
    (site,) = json.loads(run(*args, "--format", "json")[1])["catchments"]
    assert (site["years"], site["record"]) == (4, 55)
    read = [site["inputs"], *site["inputs"]["peaks"]]
    sums = {str(path): hashlib.sha256(path.read_bytes()).hexdigest() for path in args[::2]}
    assert {one["file"]: one["sha256"] for one in read} == sums
    assert read[0]["descriptors"]["area"] == pytest.approx(pd.read_csv(file).area[0])
    text = run(*args, "--report", tmp_path / "report.html")[1]
    for out in (text, run(*args, "--format", "csv")[1], Page(tmp_path / "report.html").text):
        assert all(checksum in out for checksum in sums.values())
    late.write_text("year,flow\n1991,55")
    status, _, err = run(*args)
    assert status == 2 and "differ on 1991" in err
