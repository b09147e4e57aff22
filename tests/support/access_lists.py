"""A folder as Windows shows one whose access list denies writing."""

import errno
import os
import tempfile
from pathlib import Path
from types import SimpleNamespace


def deny_writing(folder, monkeypatch):
    """`os.access` still allows it. Returns the list of the files that are then refused."""
    refused, real_open = [], os.open

    def guarded_open(path, flags, *arguments, **keywords):
        if flags & (os.O_WRONLY | os.O_RDWR) and Path(path).is_relative_to(folder):
            refused.append(path)
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), path)
        return real_open(path, flags, *arguments, **keywords)

    monkeypatch.setattr(os, "open", guarded_open)
    monkeypatch.setattr(tempfile, "_os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    return refused
