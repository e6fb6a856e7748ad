"""A pandas data frame as a table.

A frame from `read_table` remembers in its `attrs` what its columns alone cannot say, such as the codes behind labels.
"""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from pipeline.tables.column import is_category
from pipeline.tables.contents import Contents
from pipeline.tables.declared import Declared
from pipeline.tables.digits import DecimalMark
from pipeline.tables.names import tidy_name
from pipeline.tables.reading import Reading

_ATTRIBUTE = "stressfit"


def numbered(frame: pd.DataFrame) -> pd.DataFrame:
    """The same cells under tidy names, with the rows numbered from 1."""
    cells = frame.set_axis([tidy_name(str(name)) for name in frame.columns], axis=1)
    cells = cells.set_axis(pd.RangeIndex(1, len(cells) + 1))
    cells.attrs = {}
    return cells


def frame_contents(frame: pd.DataFrame, reading: Reading) -> Contents:
    cells = numbered(frame)
    declared = {}
    for name, memory in frame.attrs.get(_ATTRIBUTE, {}).items():
        if list(cells.columns).count(name) != 1:
            continue
        labels = dict(memory["labels"])
        declared[name] = Declared(words=dict(memory["words"]), not_missing=tuple(memory["not_missing"]))
        # The labels hold only as long as the user has not changed the levels or their order.
        if labels and is_category(cells[name]) and list(cells[name].cat.categories) == list(labels.values()):
            codes = cells[name].astype(object).map({label: code for code, label in labels.items()})
            cells[name] = codes
            declared[name] = replace(declared[name], labels=labels)
    return Contents(cells, DecimalMark(reading.decimal), declared=declared)


def remember(frame: pd.DataFrame, declared: Mapping[str, Declared]) -> None:
    """Leave the declarations with the frame as plain JSON, which pandas can save with it."""
    memory = {
        name: {
            "labels": [list(pair) for pair in own.labels.items()],
            "words": [list(pair) for pair in own.words.items()],
            "not_missing": list(own.not_missing),
        }
        for name, own in declared.items()
        if own != Declared()
    }
    if memory:
        frame.attrs[_ATTRIBUTE] = memory
