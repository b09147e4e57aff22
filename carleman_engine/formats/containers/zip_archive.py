"""The members of a zip file, within a budget."""

import io
import zipfile
from typing import IO

from carleman_engine.formats.containers.budget import Budget
from carleman_engine.formats.faults import fault


class Archive:
    def __init__(self, data: bytes, budget: Budget) -> None:
        self.budget = budget
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        self.names = list(dict.fromkeys(self._zip.namelist()))
        budget.require(sum(member.file_size for member in self._zip.infolist()))

    def open(self, name: str) -> IO[bytes]:
        """It never gives more than the size that the archive declares."""
        member = self._zip.getinfo(name)
        # zipfile cannot bound what one read of bzip2 or LZMA unpacks to.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise fault("The archive has an unusual compression. Save it with NumPy or Excel.")
        return self._zip.open(member)

    def read(self, name: str) -> bytes:
        size = self._zip.getinfo(name).file_size
        self.budget.spend(size)
        with self.open(name) as member:
            return member.read(size)
