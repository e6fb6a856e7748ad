"""The former name of `Column.values`."""

import pandas as pd

from pipeline.tables.column import Column


def typed(column: pd.Series, *_: object) -> pd.Series:
    return Column(column).values()
