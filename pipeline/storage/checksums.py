"""A checksum of a whole Parquet file, kept in its own footer. Parquet's page checksums leave the footer out."""

import zlib
from functools import lru_cache
from pathlib import Path

KEY = "stressfit_crc32"
_MARK = b"crc32="
BLANK = "crc32=00000000"
"""The value of `KEY` while the file is written, and while its checksum is computed."""
_DIGITS, _CHUNK = 8, 1 << 22


def seal(path: Path) -> None:
    """Put the checksum of a finished file in the place of its blank."""
    position = _position(path)
    if position is None:
        raise ValueError(f"{path} has no place for its checksum")
    digits = _checksum(path, position)
    with path.open("r+b") as file:
        file.seek(position)
        file.write(digits)


def verify(path: Path) -> bool:
    """Whether the file has a checksum. Raises `ValueError` if it has a wrong one."""
    status = path.stat()
    return _verify(path.resolve(), status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=4096)
def _verify(path: Path, size: int, modified: int) -> bool:
    position = _position(path)
    if position is None:
        return False
    with path.open("rb") as file:
        file.seek(position)
        stored = file.read(_DIGITS)
    if stored != _checksum(path, position):
        raise ValueError("its checksum does not match")
    return True


def _position(path: Path) -> int | None:
    """Where the digits stand. A Parquet file ends with its footer, the footer's length and four letters."""
    with path.open("rb") as file:
        end = file.seek(-8, 2)
        start = file.seek(max(end - int.from_bytes(file.read(4), "little"), 0))
        footer = file.read()
    key = footer.rfind(KEY.encode())
    mark = footer.find(_MARK, key)
    if key < 0 or mark < 0:
        return None
    return start + mark + len(_MARK)


def _checksum(path: Path, position: int) -> bytes:
    with path.open("rb") as file:
        checksum = 0
        while file.tell() < position:
            checksum = zlib.crc32(file.read(min(_CHUNK, position - file.tell())), checksum)
        file.seek(_DIGITS, 1)
        checksum = zlib.crc32(b"0" * _DIGITS + file.read(), checksum)
    return b"%08x" % checksum
