"""Array types, and checked columns of a table."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flood.core.errors import InputError, listed

Array = NDArray[Any]


def require_columns(table: pd.DataFrame, columns: Sequence[str]) -> None:
    """Refuse anything but a DataFrame that has each of `columns` exactly once."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"expected a pandas DataFrame of sites, not {type(table).__name__}")
    if absent := [name for name in columns if name not in table.columns]:
        raise InputError(f"the table has no column {listed(absent)}; it has {listed(table, 40)}")
    repeated = table.columns[table.columns.duplicated()] if table.columns.has_duplicates else ()
    if twice := [name for name in columns if name in repeated]:
        raise InputError(f"the table has column {listed(twice)} twice; keep one")


def require_unique_ids(table: pd.DataFrame) -> None:
    """Refuse a table in which two rows claim to be the same station."""
    require_columns(table, [])
    if table.index.has_duplicates:
        repeated = table.index[table.index.duplicated()].unique()
        raise InputError(f"station {listed(repeated)} appears more than once; ids must be unique")


def numbers(table: pd.DataFrame, columns: Sequence[str], positive: Sequence[str] = ()) -> Array:
    """Return columns as finite floats, or name the column and the stations at fault."""
    require_columns(table, columns)
    values = np.empty((len(table), len(columns)))
    for k, name in enumerate(columns):
        if (column := table[name].to_numpy()).dtype != float:
            column = pd.to_numeric(table[name], errors="coerce").to_numpy(float, na_value=np.nan)
        if (bad := ~np.isfinite(column)).any():
            raise InputError(
                f"{name} is missing or not a finite number at station "
                f"{listed(table.index[bad])}; supply it or leave those rows out"
            )
        if name in positive and (bad := column <= 0).any():
            raise InputError(f"{name} must be above zero at station {listed(table.index[bad])}")
        values[:, k] = column
    return values


def check_level(level: float) -> None:
    """Refuse an interval level that is not a probability."""
    if not isinstance(level, float | np.floating) or not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level!r}")
