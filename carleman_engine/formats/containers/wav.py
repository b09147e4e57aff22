"""WAV. Whole numbers are scaled so that full scale is 1."""

import io
import warnings

from carleman_engine.formats.containers.budget import Budget, damage_reported
from carleman_engine.formats.faults import fault
from carleman_engine.formats.recording import Column, Recording, sample_numbers

_UNKNOWN_SIZES = (0, 2**32 - 1)
"""What a recorder writes if it cannot go back to the header."""


def is_wav(data: bytes) -> bool:
    return data[:4] in (b"RIFF", b"RIFX", b"RF64") and data[8:12] == b"WAVE"


@damage_reported("WAV")
def read_wav(data: bytes, budget: Budget) -> Recording:
    from scipy.io import wavfile  # slow to import

    stated = int.from_bytes(data[4:8], "big" if data.startswith(b"RIFX") else "little")
    # Some writers count the first eight bytes too, or a byte of padding that they leave out.
    if stated > len(data) and stated not in _UNKNOWN_SIZES:
        raise ValueError(f"{len(data)} of {stated + 8} bytes are there")
    budget.require(len(data))
    try:
        with warnings.catch_warnings(action="ignore", category=wavfile.WavFileWarning):
            rate, stored = wavfile.read(io.BytesIO(data))
    except ValueError as error:
        if "Unknown wave file format" in str(error):
            raise fault("The WAV file is compressed. Save it as PCM or as floats.") from None
        raise
    if not (rate and stored.size):
        raise ValueError("it has no samples, or no rate")
    budget.spend_on_columns(stored.size // len(stored), len(stored))
    values = stored.reshape(len(stored), -1).astype(float)
    if stored.dtype.kind != "f":
        # Samples of 8 bits have no sign. Those of 24 come in the high bytes of 32.
        values /= 2.0 ** (8 * stored.dtype.itemsize - 1)
        values -= stored.dtype.kind == "u"
    t = sample_numbers(len(values)) / rate
    channels = enumerate(values.T, 1)
    return Recording.of_signals(
        [Column(f"CH{k}", k, "signal", t, channel, clock="header") for k, channel in channels], "s"
    )
