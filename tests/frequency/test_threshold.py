import zipfile

import numpy as np
import pandas as pd
import pytest

import flood
from flood.files.peaks import read_record
from flood.frequency.threshold import qmed_over_threshold

PT = """[POT Details]
Record Period,01 Oct 2000,30 Sep 2004
[End]
[POT Gaps]
31 Oct 2002,01 Feb 2003
[End]
[POT Rejected]
01 Jun 2001,30 Jun 2001
[End]
[POT Values]
05 Jan 2001,50
10 Jun 2001,900
05 Mar 2001,800
05 Dec 2001,40
05 Jan 2002,30
05 Mar 2004,20
[End]
"""


def test_gaps_and_rejected_periods_leave_whole_years(tmp_path):
    (path := tmp_path / "beck.PT").write_text(PT)
    record = read_record(path)
    assert record.peaks.flow[record.peaks.rejected].tolist() == [900]
    # Three whole years remain, which leaves no room for the earliest of the four Marches.
    rank = 0.790716 * 3 + 0.539684
    found = qmed_over_threshold(record.peaks[~record.peaks.rejected], record.gauged)
    assert found == (pytest.approx(40 - 10 * (rank - 2)), 3)
    with pytest.raises(flood.InputError, match="too few"):
        qmed_over_threshold(record.peaks[:1], record.gauged)
    with pytest.raises(flood.InputError, match="over a threshold"):
        flood.read_peaks(path)


def test_missing_winters_do_not_lower_qmed():
    rng, days = np.random.default_rng(1), pd.date_range("1700-01-01", "2099-12-31")
    winter = days[days.month < 4]
    peaks = pd.DataFrame({"date": rng.choice(winter, 2000), "flow": rng.exponential(10, 2000) + 50})
    gauged = days[(days.month > 3) | (days.year % 2 == 0)]
    qmed, years = qmed_over_threshold(peaks[peaks.date.isin(gauged)], gauged)
    # The FEH's rank allows for clustered floods, so it is a little low for these Poisson ones.
    assert years == 200 and qmed == pytest.approx(50 + 10 * np.log(5 / np.log(2)), rel=0.04)


def test_it_agrees_with_the_annual_maxima_of_real_gauges(shared, tmp_path):
    zipfile.ZipFile(shared / "samples/FEH_data_small.zip").extractall(tmp_path)
    ratios = []
    for path in tmp_path.rglob("*.PT"):
        record, maxima = read_record(path), flood.read_peaks(path.with_suffix(".AM"))
        median = maxima.flow[maxima.date.isin(record.gauged)].median()
        ratios.append(qmed_over_threshold(record.peaks, record.gauged)[0] / median)
    # The median of some 40 maxima is itself uncertain by about 7%.
    assert len(ratios) == 6 and np.mean(ratios) == pytest.approx(1, abs=0.06)
