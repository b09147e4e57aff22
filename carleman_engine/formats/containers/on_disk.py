"""For libraries that open only paths."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def on_disk(data: bytes) -> Iterator[str]:
    # A folder, as Windows cannot open a temporary file a second time.
    with tempfile.TemporaryDirectory(prefix="carleman-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, "measurement")
        path.write_bytes(data)
        yield str(path)
