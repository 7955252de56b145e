"""The Norwegian and Canadian networks, with the descriptors under their makers' own names."""

from functools import cache
from zipfile import ZipFile

import pandas as pd

from flood.data.sources import fetch, read_r


@cache
def norwegian_maxima() -> pd.DataFrame:
    """Return the hourly maxima, by calendar year, of the gauges that have descriptors."""
    raw = pd.read_csv(fetch("gamfelt_1hour_annual_maxima.csv"))
    raw = raw[raw["ID"].isin(_norwegian_descriptors().index)]
    start = pd.to_datetime((raw["decimaldate"] // 1).astype(int).astype(str), format="%Y")
    days = raw["decimaldate"] % 1 * (365 + start.dt.is_leap_year) // 1
    dates = start + pd.to_timedelta(days, unit="D")
    columns = {"station": raw["ID"], "water_year": raw["year_key"], "date": dates}
    return pd.DataFrame(columns | {"flow": raw["Qm3_s"]})


@cache
def _norwegian_descriptors() -> pd.DataFrame:
    table = pd.read_csv(fetch("gamfelt_catchment_covariates.csv"), index_col="ID")
    return table.rename_axis("id").sort_index()


def floodgam_predictions() -> pd.DataFrame:
    """Return the floodGAM study's ``fold``, ``observed`` QMED (m³/s) and each model's estimate."""
    raw = read_r("gamfelt_median_flood_oos_pred.rds")
    raw = raw[raw["d"] == 1].astype({"ID": str, "model": str})  # the duration, in hours
    gauges = raw.groupby("ID")[["fold", "eta.obs"]].first()
    flows = raw.pivot(index="ID", columns="model", values="eta").assign(observed=gauges["eta.obs"])
    flows = flows.mul(_norwegian_descriptors()["A"] / 1000, axis=0)  # from l/s/km²
    return flows.assign(fold=gauges["fold"].astype(int)).rename_axis(index="id", columns=None)


@cache
def norway() -> pd.DataFrame:
    """Return the 239 gauges of the floodGAM study."""
    table, flows = _norwegian_descriptors(), norwegian_maxima().groupby("station")["flow"]
    common = {
        "qmed": flows.median(),
        "years": flows.size(),
        "area": table["A"],
        "centroid_x": table["X_G_UTM"],
        "centroid_y": table["Y_G_UTM"],
        "fold": floodgam_predictions()["fold"],
    }
    return pd.DataFrame(common, table.index).join(table)


@cache
def canada() -> pd.DataFrame:
    """Return the 770 gauges of floodnetRfa_extra. QMED is the fitted two-year flood."""
    with ZipFile(fetch("gauged_sites.zip")) as archive, archive.open("descriptors.csv") as file:
        table = pd.read_csv(file, index_col="station").rename_axis("id").sort_index()
    floods = pd.read_csv(fetch("atsite_flood_quantiles.csv.gz"), index_col="site")
    two_year = floods.query("method == 'amax' and period == 2 and variable == 'quantile'")
    common = {"qmed": two_year["value"], "longitude": table["lon_ws"], "latitude": table["lat_ws"]}
    return pd.DataFrame(common, table.index).join(table)
