"""WAV. Whole numbers are scaled so that full scale is 1."""

import io
import re
import struct
from dataclasses import replace

from carleman_engine.errors import Notice
from carleman_engine.formats.containers.budget import Budget, Damage
from carleman_engine.formats.faults import fault
from carleman_engine.formats.recording import RawColumn, Recording, sample_numbers

_SIGNATURES = (b"RIFF", b"RIFX", b"RF64", b"BW64")
_FIRST_CHUNK = 12
_MOST_CHUNKS = 1000
"""Before the samples. Recorders write a dozen at most."""
_LIMITS = (2**31, 2**32, 2**63, 2**64)
_BELOW_A_LIMIT = 2**16
"""A writer to a pipe cannot go back to the size, so it states 0 or about the most that it may."""
_TAGS = re.compile(rb"(?=(?:LIST|id3 |ID3 )(.{4}))", re.DOTALL)
_LONGEST_TAGS = 2**16
"""Tags are a few lines of text."""
_NO_SAMPLES = re.compile(rb"\0*\Z|.?(?:[\w ]{4}|ID3|TAG)", re.DOTALL)
"""What may follow the samples: padding, a chunk or a player's tags."""


def is_wav(data: bytes) -> bool:
    return data[:4] in _SIGNATURES and data[8:_FIRST_CHUNK] == b"WAVE"


def read_wav(data: bytes, budget: Budget) -> Recording:
    from scipy.io import wavfile  # slow to import

    budget.require(len(data))
    order = ">" if data.startswith(b"RIFX") else "<"
    form, start, size = _find_samples(data, order)
    channels, rate, frame = struct.unpack_from(f"{order}2xHI4xH", form)
    if not (channels and rate and 0 < frame <= size):
        raise Damage("it has no samples, no channels or no rate")
    budget.spend_on_columns(channels, size // frame)
    samples = memoryview(data)[start : start + size - size % frame]
    try:
        stored = wavfile.read(io.BytesIO(_plain_file(form, samples, order)))[1]
    except ValueError as error:
        if "Unknown wave file format" in str(error):
            raise fault("The WAV file is compressed. Save it as PCM or as floats.") from None
        raise
    values = stored.reshape(size // frame, channels).astype(float)
    if stored.dtype.kind != "f":
        # Samples of 8 bits have no sign. Those of 24 come in the high bytes of 32.
        values /= 2.0 ** (8 * stored.dtype.itemsize - 1)
        values -= stored.dtype.kind == "u"
    t, signals = sample_numbers(len(values)) / rate, enumerate(values.T, 1)
    recording = Recording.of_signals(
        [RawColumn(f"CH{k}", k, "signal", t, signal, clock="header") for k, signal in signals], "s"
    )
    if (rest := len(data) - start - size) < max(frame, 2) or _NO_SAMPLES.match(data, start + size):
        return recording
    message = (
        f"The WAV file goes on for {rest:,} bytes after the samples that its header counts, as "
        "when a recording is broken off. If they are samples, save it with `sox --ignore-length`."
    )
    return replace(recording, warnings=(Notice("samples_skipped", message),))


def _find_samples(data: bytes, order: str) -> tuple[bytes, int, int]:
    """The chunk that gives their form, where they start, and their bytes."""
    chunks: dict[bytes, bytes] = {}
    start = _FIRST_CHUNK
    for _ in range(_MOST_CHUNKS):
        if start + 8 > len(data):
            break
        name, size = struct.unpack_from(f"{order}4sI", data, start)
        start += 8
        if name == b"data" and b"fmt " in chunks:
            (whole,) = struct.unpack_from(f"{order}I", data, 4)
            if b"ds64" in chunks:
                whole, size = struct.unpack_from("<QQ", chunks[b"ds64"])
            return chunks[b"fmt "], start, _true_size(data, start, size, whole)
        chunks[name] = data[start : start + size]
        start += size + size % 2
    raise Damage("its header leads to no samples")


def _true_size(data: bytes, start: int, size: int, whole: int) -> int:
    """`size` and `whole` are what the header states for the samples and for the file."""
    present = len(data) - start
    if 0 < size <= present or (size == 0 and whole + 8 == len(data)):
        return size
    if size and not any(0 <= limit - size <= _BELOW_A_LIMIT for limit in _LIMITS):
        raise Damage(f"{present:,} of its {size:,} bytes of samples are there")
    for tags in _TAGS.finditer(data, max(start, len(data) - _LONGEST_TAGS)):
        if len(data) - tags.end(1) - int.from_bytes(tags[1], "little") in (0, 1):
            return tags.start() - start
    return present


def _plain_file(form: bytes, samples: memoryview, order: str) -> bytes:
    """With true sizes and no other chunk, as SciPy trusts the first and warns of the second."""
    head = b"fmt " + struct.pack(f"{order}I", len(form)) + form + bytes(len(form) % 2) + b"data"
    size = len(samples)
    if order == ">":
        front = struct.pack(">4sI4s", b"RIFX", len(head) + size + 8, b"WAVE")
        return front + head + struct.pack(">I", size) + samples
    front = struct.pack("<4si8sIQQ", b"RF64", -1, b"WAVEds64", 16, len(head) + size + 32, size)
    return front + head + bytes(4) + samples
