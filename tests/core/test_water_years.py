import pandas as pd
import pytest

from flood.core.water_years import water_years


@pytest.mark.parametrize(
    ("dates", "years"),
    [
        (["2020-09-30 12:00", "2020-10-01 12:00"], [2019, 2020]),
        (["2020-10-01 08:59", "2020-10-01 09:00"], [2019, 2020]),
        (["2020-10-01"], [2020]),
        (["2020-10-01", "2021-02-03"], [2019, 2020]),
        (["2019-10-01", "2020-10-01", "2021-02-03"], [2018, 2019, 2020]),
        (["2020-02-03", "2020-10-01", "2021-02-03"], [2019, 2020, 2020]),
    ],
)
def test_the_year_turns_at_nine_on_1_october(dates, years):
    assert water_years([1] * len(dates), pd.to_datetime(dates)).tolist() == years


def test_stations_do_not_crowd_each_other():
    assert water_years([1, 2], pd.to_datetime(["2020-10-01", "2021-02-03"])).tolist() == [
        2020,
        2020,
    ]
