"""The variable that an SPSS file is weighted by, which pyreadstat does not pass on.

The records are described in the PSPP Developers Guide, under "System File Format".
"""

from pathlib import Path
from struct import unpack, unpack_from

_HEADER_BYTES, _LAYOUT_AT, _WEIGHT_AT = 176, 64, 76
_VARIABLE_RECORD, _NUMERIC = 2, 0


def weight_among_numbers(path: Path) -> int | None:
    """The position of the variable of WEIGHT BY among the numeric variables; None if weighting is off."""
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        order = "<" if unpack_from("<i", header, _LAYOUT_AT)[0] in (2, 3) else ">"
        (weight_record,) = unpack_from(f"{order}i", header, _WEIGHT_AT)
        is_numeric = []
        for _ in range(weight_record):  # text takes a record for every eight bytes
            kind, width, has_label, missing_values = unpack(f"{order}4i16x", file.read(32))
            if kind != _VARIABLE_RECORD:
                return None
            is_numeric.append(width == _NUMERIC)
            if has_label:
                (length,) = unpack(f"{order}i", file.read(4))
                file.read(length + -length % 4)
            file.read(8 * abs(missing_values))
    return sum(is_numeric) - 1 if is_numeric and is_numeric[-1] else None
