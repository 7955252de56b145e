"""The studies' own figures, and ours set beside them."""

from pathlib import Path

import pandas as pd

from flood.core import InputError, listed


def _folder() -> Path:
    for place in (Path.cwd(), *Path.cwd().parents, Path(__file__).parents[2]):
        if (place / "data" / "published").is_dir():
            return place / "data" / "published"
    raise InputError("data/published was not found; run this inside a clone of the book")


def published(name: str) -> pd.DataFrame:
    """Return the figures in ``data/published/<name>.csv``, indexed by its ``row`` column."""
    folder = _folder()
    if not (folder / f"{name}.csv").is_file():
        known = listed(sorted(path.stem for path in folder.glob("*.csv")), 100)
        raise InputError(f"no published table is called {name!r}; there are {known}")
    table = pd.read_csv(folder / f"{name}.csv", index_col="row")
    return table.drop(columns="source").rename_axis(None)


def beside(ours: pd.DataFrame, theirs: str | pd.DataFrame) -> pd.DataFrame:
    """Put each column of a `published` table, or of a part of one, before ours of the same name.

    The result has our rows, in our order, and a second level of columns: ``"published"`` or
    ``"here"``. A figure that the study does not give is NaN.
    """
    table = published(theirs) if isinstance(theirs, str) else theirs
    if table.reindex(index=ours.index, columns=ours.columns).isna().all(axis=None):
        found = f"rows are {listed(table.index)} and the columns {listed(table.columns)}"
        raise InputError(f"nothing matches: the published {found}")
    columns = {}
    for name in ours.columns:
        if name in table:
            columns[name, "published"] = table[name].reindex(ours.index)
        columns[name, "here"] = ours[name]
    return pd.DataFrame(columns)
