"""What the headers of SEG-Y, TDMS, UFF, WAV and Saleae's .mat say is applied, or refused."""

import io
import struct

import numpy as np
import pytest
from nptdms import ChannelObject, GroupObject, TdmsWriter
from nptdms.timestamp import TdmsTimestamp
from scipy.io import wavfile

from tests.engine.input.instrument_files import WAVEFORM, segy, tdms, tdms_of, uff, wav
from tests.engine.input.records import T, assert_record, read, refusal
from tests.engine.input.test_containers import mat
from tests.engine.input.test_instrument_formats import SCALE, SIGNAL, VALUES
from tests.engine.input.test_reading_keys import chosen

COUNTS = np.arange(len(T))


def patched(content, *fields):
    """Each field is its first byte as the standard counts, its form for `struct`, and its value."""
    content = bytearray(content)
    for byte, form, value in fields:
        struct.pack_into(form, content, byte - 1, value)
    return bytes(content)


def in_trace(number, byte, value, sample_bytes=4):
    return 3600 + (number - 1) * (240 + sample_bytes * len(T)) + byte, ">h", value


REVISION_1, REVISION_2 = (3501, "B", 1), (3501, "B", 2)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("whole", [2, 0])
def test_segy_revision_2_has_an_exact_interval(order, whole):
    content = patched(segy(VALUES, order, interval=whole), REVISION_2, (3273, f"{order}d", 2.5))
    assert_record(read(content), VALUES, 2.5e-6 * COUNTS)


def test_segy_revision_2_counts_its_samples_traces_and_trailers():
    sizes = (3221, ">H", 0), (3269, ">I", len(T)), (3513, ">Q", 3), (3529, ">I", 1)
    content = patched(segy(VALUES), REVISION_2, *sizes) + b" " * 3200
    assert_record(read(content), VALUES)
    assert "cut short" in refusal(read, content[:-400]).detail


def test_segy_revision_2_does_not_take_a_further_trace_header_for_samples():
    content = patched(segy(VALUES), REVISION_2, (3507, ">I", 1))
    assert "extended headers" in refusal(read, content).detail


@pytest.mark.parametrize(
    "junk",
    [
        [in_trace(number, 215, 20) for number in (1, 2, 3)],
        [(3505, ">h", 1)],
        [(3505, ">h", -7), (3501, ">H", 0x4141), (3269, ">I", 7), (3273, ">d", 2.5)],
    ],
    ids=["scalar of times", "count of texts", "others"],
)
def test_segy_revision_0_has_nothing_in_its_unassigned_bytes(junk):
    values = np.tile(VALUES, 4)[:, : 3 if len(junk) > 1 else 12]
    assert_record(read(patched(segy(values, delay=125), *junk)), values, T + 0.125)


def test_segy_revision_1_scales_its_delay_and_skips_its_texts():
    scalars = [in_trace(number, 215, -10) for number in (1, 2, 3)]
    content = patched(segy(VALUES, delay=1250), REVISION_1, (3505, ">h", 1), *scalars)
    assert_record(read(content[:3600] + b" " * 3200 + content[3600:]), VALUES, T + 0.125)


def test_segy_whose_intervals_disagree_names_both_and_takes_the_right_one():
    content = patched(segy(VALUES), (3217, ">H", 100))
    detail = refusal(read, content).detail
    assert "100 µs" in detail and "31250 µs" in detail
    assert_record(chosen(content, sample_interval=T[1]), VALUES)


def test_segy_weights_each_trace():
    weights = in_trace(1, 169, 6, 2), in_trace(2, 169, 8, 2)
    content = patched(segy(VALUES * [64, 256, 64], code=3), *weights)
    assert_record(read(content), VALUES * [1, 1, 64])
    assert "2^-9999" in refusal(read, patched(segy(VALUES), in_trace(2, 169, 9999))).detail


@pytest.mark.parametrize(("kind", "word"), [(2, "dead"), (6, "sweep"), (20, "vibrator")])
def test_segy_traces_of_no_sensor_are_used_only_on_request(kind, word):
    content = patched(segy(VALUES), REVISION_1, in_trace(1, 29, 11), in_trace(2, 29, kind))
    measurement = read(content)
    assert_record(measurement, VALUES[:, [0, 2]])
    assert f"trace 2 ({word})" in measurement.warnings[0].message
    assert_record(chosen(content, columns=["trace 2"]), VALUES[:, 1])
    alone = patched(segy(VALUES[:, :1]), REVISION_1, in_trace(1, 29, kind))
    assert word in refusal(read, alone).detail
    assert_record(chosen(alone, columns=[1]), VALUES[:, 0])


def started(seconds, properties=WAVEFORM, since=3_850_000_000):
    whole, part = divmod(seconds, 1)
    return properties | {"wf_start_time": TdmsTimestamp(since + int(whole), int(part * 2**64))}


@pytest.mark.parametrize(("group", "since"), [("G", 3_850_000_000), ("H", 3_850_000_000), ("G", 0)])
def test_tdms_channels_that_start_apart_are_not_laid_on_one_clock(group, since):
    first = ("G", "a", SIGNAL, started(0, since=since))
    content = tdms_of([first, (group, "b", SIGNAL, started(T[16], since=since))])
    detail = refusal(chosen, content, columns=["a", "b"]).detail
    assert "different times" in detail and "from 0.5 to" in detail
    assert_record(chosen(content, columns=["b"]), SIGNAL, T + 0.5)


def test_tdms_channels_a_few_samples_apart_are_aligned():
    waveform = {"wf_increment": 1e-4}
    channels = [("G", "a", SIGNAL, started(0.7, waveform))]
    measurement = read(tdms_of([*channels, ("G", "b", SIGNAL, started(0.7003, waveform))]))
    gap = np.full(3, np.nan)
    aligned = np.column_stack([np.append(SIGNAL, gap), np.append(gap, SIGNAL)])
    assert_record(measurement, aligned, 1e-4 * np.arange(43))


def test_tdms_starts_that_differ_by_rounding_or_by_run_are_both_zero():
    close = tdms_of([("G", "a", SIGNAL, started(0)), ("G", "b", SIGNAL, started(1e-6))])
    assert_record(read(close), np.column_stack([SIGNAL, SIGNAL]))
    runs = tdms_of([("1", "a", -SIGNAL, started(0)), ("2", "a", SIGNAL, started(600))])
    assert_record(chosen(runs, columns=["2/a"]), SIGNAL)


def stamps(seconds):
    return np.datetime64("2026-01-31T12:00") + (seconds * 1e6).astype("timedelta64[us]")


def test_tdms_prefers_an_exact_step_to_timestamps_that_are_that_step_rounded():
    t, waveform = 2.5e-6 * COUNTS, {"wf_increment": 2.5e-6}
    content = tdms_of([("G", "stamp", stamps(t), {}), ("G", "a", SIGNAL, waveform)])
    assert_record(read(content), SIGNAL, t)
    paused = T + (COUNTS > 20)
    content = tdms_of([("G", "stamp", stamps(paused), {}), ("G", "a", SIGNAL, WAVEFORM)])
    np.testing.assert_allclose(read(content).t, paused, atol=1.1e-6)


def test_tdms_timestamps_keep_their_digits_below_a_microsecond():
    t = 2.0**-23 * COUNTS
    exact = b"".join(TdmsTimestamp(3_850_000_000, int(each * 2**64)).bytes for each in t)
    content = tdms_of([("G", "a", SIGNAL, {}), ("G", "stamp", stamps(t), {})])
    assert_record(read(content[: -len(exact)] + exact), SIGNAL, t)


def test_tdms_channels_of_timestamps_share_their_origin():
    first = [("G", "t", stamps(T), {}), ("G", "a", SIGNAL, {})]
    content = tdms_of([*first, ("G", "u", stamps(T + 0.5), {}), ("G", "b", SIGNAL, {})])
    assert "different times" in refusal(read, content).detail


UNKNOWN_SCALE = SCALE | {"NI_Number_Of_Scales": 2, "NI_Scale[1]_Scale_Type": "Reciprocal"}


def test_tdms_with_an_unknown_scale_refuses_only_that_channel():
    content = tdms_of(
        [("G", "a", 64 * SIGNAL, WAVEFORM | UNKNOWN_SCALE), ("G", "b", SIGNAL, WAVEFORM)]
    )
    assert "'Reciprocal'" in refusal(read, content).detail
    assert_record(chosen(content, columns=["b"]), SIGNAL)
    applied = WAVEFORM | UNKNOWN_SCALE | {"NI_Scaling_Status": "scaled"}
    assert_record(read(tdms(VALUES, applied)), VALUES)


def test_tdms_with_an_unknown_scale_on_its_times_or_its_group_is_refused():
    content = tdms_of([("G", "Time", 64 * T, UNKNOWN_SCALE), ("G", "a", SIGNAL, {})])
    assert "'Reciprocal'" in refusal(read, content).detail
    with TdmsWriter(file := io.BytesIO()) as writer:
        channel = ChannelObject("G", "a", SIGNAL, WAVEFORM)
        writer.write_segment([GroupObject("G", UNKNOWN_SCALE), channel])
    assert "'Reciprocal'" in refusal(read, file.getvalue()).detail


@pytest.mark.parametrize("kept", [10, 40])
def test_tdms_that_ends_before_the_samples_of_a_segment_says_so(kept):
    content = tdms(VALUES)
    measurement = read(content[: content.rindex(b"TDSm") + kept])
    assert_record(measurement, VALUES[:20], T[:20])
    assert "middle of a segment" in measurement.warnings[0].message


@pytest.mark.parametrize("form", ["single", "binary"])
@pytest.mark.parametrize("encoding", ["cp1252", "utf-8"])
def test_uff_in_microseconds_in_either_encoding(form, encoding):
    content = uff(VALUES, form, unit="µs", step=31250).replace("µ".encode(), "µ".encode(encoding))
    assert_record(read(content), VALUES)


def test_uff_takes_no_unknown_unit_for_seconds():
    assert "'rev' is not a known unit" in refusal(read, uff(VALUES, unit="rev")).detail
    assert_record(read(uff(VALUES, unit="NONE")), VALUES)


def test_uff_with_its_unit_in_the_label():
    axis = b"17    0    0    0 "
    content = uff(VALUES, unit="NONE", step=31.25).replace(axis + b"NONE     ", axis + b"Time (ms)")
    assert_record(read(content), VALUES)


def test_uff_with_floats_of_another_make_is_refused():
    content = uff(VALUES, "binary").replace(b"58b     1     2", b"58b     1     1")
    assert "DEC or IBM" in refusal(read, content).detail


def test_uff_is_not_called_damaged_for_want_of_a_temporary_folder(monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    assert "TMPDIR" in refusal(read, uff(VALUES)).detail


def rf64(values):
    plain = wav(values)
    sizes = struct.pack("<IQQQI", 28, len(plain) + 28, len(plain) - 44, len(values), 0)
    return b"RF64\xff\xff\xff\xffWAVEds64" + sizes + plain[12:40] + b"\xff" * 4 + plain[44:]


def sized(content, whole, samples):
    return patched(content, (5, "<I", whole), (41, "<I", samples))


@pytest.mark.parametrize("content", [rf64(VALUES), sized(wav(VALUES), 2**32 - 1, 240)])
def test_wav_that_lacks_samples_is_refused_whatever_its_first_size_says(content):
    assert_record(read(content), VALUES)
    assert "120 of its 240 bytes" in refusal(read, content[:-120]).detail


PIPED = {
    "zeros": sized(wav(VALUES), 0, 0),
    "an empty file's sizes": sized(wav(VALUES), 36, 0),
    "SoX": sized(wav(VALUES, 3), 0x7FFFF024, 0x7FFFEFFC),
    "arecord": sized(wav(VALUES), 0x80000024, 0x80000000),
    "ffmpeg, stopped within a sample": sized(wav(VALUES), 2**32 - 1, 2**32 - 1) + b"\1\2\3",
    "tags at the end": sized(wav(VALUES), 0x7FFF0024, 0x7FFF0000) + b"LIST\4\0\0\0INFO",
    "RF64": patched(rf64(VALUES), (21, "<Q", 0), (29, "<Q", 0)),
}


@pytest.mark.parametrize("form", PIPED)
def test_wav_written_to_a_pipe_runs_to_its_end(form):
    assert_record(read(PIPED[form]), VALUES)


def test_wav_with_more_samples_than_it_counts_says_so():
    measurement = read(sized(wav(VALUES), 156, 120))
    assert_record(measurement, VALUES[:20], T[:20])
    assert "120 bytes after" in measurement.warnings[0].message
    assert not read(wav(VALUES) + b"LIST\4\0\0\0INFO").warnings


def test_wav_with_its_high_bytes_first():
    wavfile.write(file := io.BytesIO(), 32, VALUES.astype("f4"))
    form = struct.pack(">I2H2I2H", 16, *struct.unpack_from("<2H2I2H", file.getvalue(), 20))
    samples = b"data" + struct.pack(">I", 480) + VALUES.astype(">f4").tobytes()
    assert_record(read(b"RIFX\0\0\2\4WAVEfmt " + form + samples), VALUES)


DIGITAL = {
    "digital_sample_rate_hz": 1e6,
    "digital_channel_initial_bitstates": [0.0],
    "digital_channel_0": np.tile([7.0, 9, 250], 30),
}


@pytest.mark.parametrize("beside", [{}, DIGITAL])
def test_saleae_gives_its_analog_channels_at_their_own_rate(beside):
    values = np.tile(VALUES, 6)[:, :16]
    channels = {f"analog_channel_{k}": channel for k, channel in enumerate(values.T)}
    settings = {"analog_sample_rate_hz": 32.0, "num_samples_analog": 40.0}
    content = mat(**beside, **settings, analog_channel_indexes=np.arange(16.0), **channels)
    assert_record(read(content), values)


def test_saleae_with_only_digital_channels_is_named():
    assert "only digital channels" in refusal(read, mat(**DIGITAL)).detail
