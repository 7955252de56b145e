"""A table's CSV file holds the numbers that the page shows, in a form that a program reads."""

import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flood.book import number
from tools.extensions.downloads import as_csv, plain


@given(st.floats(-1e7, 1e7), st.sampled_from([(0, 1), (3, 1e-3), (".1%", 1e-3), ("+.2f", 0.01)]))
def test_a_shown_number_reads_back_to_its_last_digit(value, form):
    digits, unit = form
    assert float(plain(number(value, digits))) == pytest.approx(value, abs=0.501 * unit)


def test_intervals_get_columns_of_their_own_and_words_are_left_alone():
    rows = [
        ["Years", "Gain", "95% interval", "Estimate", "Note"],
        ["1,000", "3.4% (−4.2% to 10%)", "−1 to 1,200", "2.149 (0.091)", "Wet, and 1 to 2"],
        ["10", "5%", "–", "−7.5", "< 0.001"],
    ]
    table = pd.read_csv(io.StringIO(as_csv(rows)), index_col=0)
    assert list(table.index) == ["1,000", "10"]
    assert table.iloc[0].to_dict() == {
        "Gain": 0.034,
        "Gain, lower": -0.042,
        "Gain, upper": 0.1,
        "95% interval, lower": -1,
        "95% interval, upper": 1200,
        "Estimate": 2.149,
        "Estimate, in brackets": 0.091,
        "Note": "Wet, and 1 to 2",
    }
    assert table.iloc[1].dropna().to_dict() == {"Gain": 0.05, "Estimate": -7.5, "Note": "< 0.001"}
