"""What `flood.estimate` returns."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from flood.core.errors import InputError
from flood.core.text import as_text
from flood.estimation.network import Network
from flood.estimation.records import Records
from flood.estimation.summary import DISCLAIMER, by_site, describe, what_was_read
from flood.files.storage import PathLike, check_output, save

FLOOD_COLUMNS = ["return_period", "growth", "estimate", "lower", "upper"]
GAUGE_COLUMNS = ["station", "name", "km", "weight"]


@dataclass(frozen=True, eq=False, repr=False)
class Estimates:
    """The estimates of `flood.estimate`. Flows are in m³/s. Printing it gives a readable summary.

    Attributes
    ----------
    qmed : pandas.DataFrame
        By site: ``name``; the ``estimate`` of QMED, its ``lower`` and ``upper`` limits and its
        ``method``; the ``feh`` figure and its ``feh_method``; the ``ungauged`` estimate, before
        any record is blended in; that ``record``'s median, ``years`` and ``record_weight``; and
        the ``gauge`` of the network that was withheld as the site's own.
    floods : pandas.DataFrame
        By site and return period: the ``growth`` factor, ``estimate``, ``lower`` and ``upper``.
    gauges : pandas.DataFrame
        By site, the gauges that count most: ``station``, ``name``, ``km`` away and ``weight``.
    level : float
        The probability of every interval.
    warnings : tuple of str
        The caveats on the whole run.
    caveats : dict
        The caveats on each site.
    failures : tuple of str
        Why each catchment that is not here could not be estimated.
    sources : dict
        The versions of the ``code`` and the ``gauges``, and ``notes`` on gaps in the gauges' data.
    inputs : dict
        By site, what was read: its ``file``, ``sha256``, ``descriptors``, ``position``, ``peaks``.
    """

    qmed: pd.DataFrame
    floods: pd.DataFrame
    gauges: pd.DataFrame
    level: float
    warnings: tuple[str, ...]
    caveats: dict[Any, list[str]]
    failures: tuple[str, ...]
    sources: dict[str, Any]
    inputs: dict[Any, dict[str, Any]]
    _sites: pd.DataFrame
    _network: Network
    _records: Records

    def plot(self, site: Any = None) -> Any:
        """Return a figure of a site's map and flood frequency curve, by default the first's."""
        import matplotlib.pyplot as plt

        from flood.estimation import report

        site = self.qmed.index[0] if site is None else site
        if site not in self.qmed.index:
            raise InputError(f"there is no site {site!r} among the estimates")
        return report.draw(plt.figure(figsize=report.FIGURE_SIZE), self, by_site(self)[site])

    def report(self, path: PathLike) -> None:
        """Write one self-contained HTML page, with maps, curves, warnings and versions."""
        from flood.estimation import report

        check_output(Path(path), ".html")
        save(Path(path), report.page(self).encode("utf-8", "replace"))

    def __repr__(self) -> str:
        return f"<Estimates for {len(self.qmed)} catchments, {len(self.failures)} failed>"

    def __str__(self) -> str:
        parts = []
        for site in by_site(self).values():
            title, tables = describe(site, self.level)
            parts += [
                f"{title}\n{'=' * len(title)}",
                *(as_text(*table) for table in tables.items()),
                "\n  ".join(["What was read", *what_was_read(site["inputs"])]),
            ]
        versions = f"Code: {self.sources['code']}. Gauges: {self.sources['gauges']}."
        return "\n\n".join([*parts, f"{versions}\n{DISCLAIMER}"])
