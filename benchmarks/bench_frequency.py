"""GEV fits across the network, against SciPy's."""

import warnings
from collections.abc import Iterator

from scipy import stats

import flood
from benchmarks.timing import Result, seconds

PEER = "scipy.stats.genextreme.fit"


def run() -> Iterator[Result]:
    """Fit every record, one at a time and as one table, and compare the likelihoods too."""
    table = flood.frequency.by_year(flood.data.annual_maxima("current"))
    records = [flows.dropna().to_numpy() for _, flows in table.items()]
    theirs = []
    with warnings.catch_warnings(action="ignore"):  # short records, and SciPy's own overflows
        peer = seconds(lambda: theirs.extend(map(stats.genextreme.fit, records)), repeats=1)
        singly = seconds(lambda: [flood.fit_gev(flows, penalty=False) for flows in records])
        jointly = seconds(lambda: flood.fit_gev(table, penalty=False))
        ours = flood.fit_gev(table, penalty=False).stations.values()
    worse = sum(
        abs(params[0]) < 1 and fit.llf < -stats.genextreme.nnlf(params, fit.flows) - 1e-8
        for fit, params in zip(ours, theirs, strict=True)
    )
    task = f"GEV fits at {len(records)} stations"
    yield Result(f"{task}, one at a time", PEER, peer / singly)
    yield Result(f"{task}, as one table", PEER, peer / jointly)
    yield Result(f"{task}, with a lower likelihood", PEER, int(worse), "stations")
