"""Whether a folder takes new files."""

import uuid
from pathlib import Path


def probe_folder(folder: Path) -> None:
    """Raises the OSError that a new file there would.

    Where an access list of Windows denies writing, `tempfile` takes each refusal for a name that
    is taken, and tries 2³¹ others (CPython's bug 66305).
    """
    probe = folder / f".carleman-{uuid.uuid4().hex[:16]}"
    probe.touch(exist_ok=False)
    probe.unlink()
