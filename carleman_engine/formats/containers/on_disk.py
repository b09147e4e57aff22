"""For libraries that open only paths."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from carleman_engine.formats.faults import fault


@contextmanager
def on_disk(data: bytes) -> Iterator[str]:
    # A folder, as Windows cannot open a temporary file a second time.
    with ExitStack() as stack:
        try:
            folder = tempfile.TemporaryDirectory(prefix="carleman-", ignore_cleanup_errors=True)
            path = Path(stack.enter_context(folder), "measurement")
            path.write_bytes(data)
        except OSError as error:
            raise fault(
                "This format is read through a temporary file, which could not be written. "
                "Free some room, or set TMPDIR to a folder that has it."
            ) from error
        yield str(path)
