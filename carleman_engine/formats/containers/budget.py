"""What every reader of a binary file needs: a bound on its size, and a clear word on damage."""

import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from carleman_engine.errors import InputError
from carleman_engine.formats.faults import fault

_PIECE = 2**16
_BYTES_PER_COLUMN = 1000
"""Of the objects that describe one, however few its samples."""


class Budget:
    """The bytes that one file may still unpack to."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.left = limit

    def require(self, size: int) -> None:
        if size > self.left:
            raise fault(
                f"The file unpacks to more than the limit of {self.limit:,} bytes. "
                "Save only the record, with fewer samples if need be."
            )

    def spend(self, size: int) -> None:
        self.require(size)
        self.left -= size

    def spend_on_columns(self, columns: int, samples: int) -> None:
        """On their floats, and on those of their clock."""
        self.spend(8 * samples * (columns + 1) + _BYTES_PER_COLUMN * columns)

    def spend_on_stream(self, packed: bytes | memoryview) -> int:
        """Measure a zlib stream, which states no size, without keeping what it holds."""
        stream, size = zlib.decompressobj(), 0
        for start in range(0, len(packed), _PIECE):
            rest = packed[start : start + _PIECE]
            while not stream.eof and (piece := stream.decompress(rest, 16 * _PIECE)):
                size += len(piece)
                self.require(size)
                rest = stream.unconsumed_tail
            if stream.eof:
                break
        self.spend(size)
        return size


class Damage(ValueError):
    """What is wrong with a file, as a clause for the user."""


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Libraries raise all sorts of errors on a damaged file. A Rust panic is not an Exception.

    Their words mean nothing to a user, so they stay in the error's `__cause__`.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except BaseException as error:
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        cause = f": {error}" if isinstance(error, Damage) else ""
        raise fault(
            f"The file starts as {kind}, but is damaged or cut short{cause}. "
            "Save it or copy it again."
        ) from error
