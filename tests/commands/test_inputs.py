"""Ordinary files, run as a user would, against answers that were worked out beforehand."""

import csv
import json
import re
import shlex

import pytest

import flood
from flood.cli import main
from flood.data import sources


@pytest.fixture
def run(shared, capsys, monkeypatch, tmp_path_factory):
    if flood.data.available():
        monkeypatch.setenv("FLOOD_DATA", str(sources.fetch("AMPF.rda").parent))
    monkeypatch.setenv("FLOOD_CACHE", str(tmp_path_factory.getbasetemp() / "cache"))
    monkeypatch.chdir(shared / "inputs")

    def run(arguments):
        """Return the first QMED, or None after a refusal, and what was said on the way."""
        status = main([*shlex.split(arguments), "--format", "json"])
        out, said = capsys.readouterr()
        if status == 2:
            return None, said
        result = json.loads(out)
        qmed = result["qmed"]["estimate"] if "qmed" in result else result["catchments"][0]["qmed"]
        return qmed, said

    return run


def is_right(qmed, wanted, run):
    if qmed is None or wanted in ("", "any"):
        return qmed is not None and wanted == "any"
    if wanted.endswith(".csv"):
        return qmed == pytest.approx(run(f"estimate {wanted}")[0], rel=1e-6)
    low, _, high = wanted.partition("..")
    return float(low) <= qmed <= float(high) if high else qmed == pytest.approx(float(low), 0.005)


@pytest.mark.parametrize("command", ["frequency", "estimate"])
def test_every_expected_row(run, uk_data, command):
    with open("EXPECTED.csv", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["arguments"].startswith(command)]
    assert len(rows) > 10
    wrong = {}
    for row in rows:
        qmed, said = run(row["arguments"])
        # A file's name must not do the warning's work.
        told = row["or_says"] and re.search(
            row["or_says"], re.sub(r"\S+\.(csv|txt)", "", said), re.I
        )
        if not (told or is_right(qmed, row["qmed"], run)):
            wrong[row["arguments"]] = qmed, said
    assert wrong == {}


def test_the_files_that_have_no_row(run, uk_data, capsys):
    assert "manifest.xml" not in run("estimate release_with_manifest.zip")[1]
    main(["frequency", "negative_flood.csv", "--periods", "1.01", "--format", "json"])
    assert min(json.loads(capsys.readouterr().out)["return_levels"][0].values()) == 0
    maxima = flood.data.annual_maxima("current").query("station == 37017 and water_year < 2012")
    assert run("frequency 37017.PT")[0] == pytest.approx(maxima.flow.median(), rel=0.05)
