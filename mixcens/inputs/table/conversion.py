"""Other libraries' tables and storage, as plain pandas."""

from typing import Any, Protocol

import numpy as np
import pandas as pd
from pandas.api import types


class Convertible(Protocol):
    """A polars DataFrame or an Arrow table."""

    def to_pandas(self) -> Any: ...


def to_pandas(data: Convertible) -> Any:
    """The table in pandas, with its categories in their own order."""
    if not (type(data).__module__.startswith("polars") and hasattr(data, "schema")):
        return data.to_pandas()
    polars: Any = data
    try:
        table = polars.to_pandas()
    except ImportError:  # that way needs pyarrow, which polars does not bring
        table = pd.DataFrame(polars.to_dict(as_series=False))
    for name, dtype in polars.schema.items():
        if type(dtype).__name__ == "Enum":
            levels = dtype.categories.to_list()
            table[name] = pd.Categorical(table[name].astype(object), levels, ordered=True)
        elif type(dtype).__name__ == "Categorical":  # its codes follow first appearance: no order
            table[name] = table[name].astype(object)
    return table


def decoded(value: Any) -> Any:
    """Bytes as text, without the spaces that SAS pads it with. Other values stay as they are."""
    if not isinstance(value, bytes):
        return value
    try:
        return value.decode().rstrip()
    except UnicodeDecodeError:
        return value.decode("latin-1").rstrip()


def ordinary(values: pd.Series) -> pd.Series:
    """The column with an Arrow dictionary as a Categorical, and with bytes as text."""
    dtype = values.dtype
    if isinstance(dtype, pd.ArrowDtype) and hasattr(dtype.pyarrow_dtype, "ordered"):
        arrow: Any = values.array
        categorical = arrow.__arrow_array__().to_pandas().array
        values = pd.Series(categorical, values.index, name=values.name)
    if isinstance(values.dtype, pd.SparseDtype):
        values = pd.Series(np.asarray(values), values.index, name=values.name)
    if isinstance(values.dtype, pd.CategoricalDtype):
        if not has_bytes(values.cat.categories):
            return values
        levels = values.cat.categories.map(decoded).unique()
        return ordinary(values.astype(object)).astype(
            pd.CategoricalDtype(levels, values.cat.ordered)
        )
    return values.astype(object).map(decoded) if has_bytes(values) else values


def has_bytes(values: pd.Series | pd.Index) -> bool:
    """Whether any value is bytes, as all text is when read_sas is given no encoding."""
    if values.dtype != object:
        return values.dtype.kind == "S" or values.dtype.type is bytes
    kind = types.infer_dtype(values)
    return kind == "bytes" or ("mixed" in kind and any(isinstance(v, bytes) for v in values))
