"""Writers of WAV, TDMS, SEG-Y, UFF and HDF5, for samples × channels that are 1/32 s apart."""

import io
import struct
import wave

import h5py
import numpy as np
from nptdms import ChannelObject, TdmsWriter

STEP = 1 / 32
WAVEFORM = {"wf_increment": STEP, "wf_start_offset": 0.0}


def wav(values, width=2):
    counts = np.round(values * 2 ** (8 * width - 1)).astype("<i4") + 128 * (width == 1)
    file = io.BytesIO()
    with wave.open(file, "wb") as writer:
        writer.setparams((values.shape[1], width, 32, 0, "NONE", ""))
        writer.writeframes(counts.reshape(-1, 1).view("u1")[:, :width].tobytes())
    return file.getvalue()


def tdms_of(*segments):
    """Each segment is a list of (group, channel, values, properties)."""
    file = io.BytesIO()
    with TdmsWriter(file) as writer:
        for segment in segments:
            writer.write_segment([ChannelObject(*channel) for channel in segment])
    return file.getvalue()


def tdms(values, properties=WAVEFORM):
    return tdms_of(
        *(
            [("Run", f"ai{k}", channel.copy(), properties) for k, channel in enumerate(part.T)]
            for part in np.array_split(values, 2)
        )
    )


def segy(values, order=">", code=5, interval=31250, delay=0):
    headers = bytearray(("C".ljust(80) * 40).encode("cp037") + bytes(400))
    struct.pack_into(f"{order}5H", headers, 3216, interval, 0, len(values), 0, code)
    trace_header = bytearray(240)
    struct.pack_into(f"{order}h4x2H", trace_header, 108, delay, len(values), interval)
    kind = order + {1: "u4", 2: "i4", 3: "i2", 5: "f4"}[code]
    return bytes(headers) + b"".join(trace_header + v.astype(kind).tobytes() for v in values.T)


def uff(values, form="single", function=1, axis=17, unit="s", step=STEP):
    text = b"    -1\n   151\nA model\n    -1\n"
    for number, channel in enumerate(values.T, 1):
        is_double, is_even = form in ("double", "binary"), form != "uneven"
        numbers = channel if is_even else np.column_stack([step * np.arange(len(channel)), channel])
        cells = [f"{v:20.12E}" if is_double else f"{v:13.5E}" for v in numbers.ravel()]
        width = 4 if is_double else 6
        body = "".join("".join(cells[k : k + width]) + "\n" for k in range(0, len(cells), width))
        kind = f"b{1:6}{2:6}{11:12}{8 * len(channel):12}{0:6}{0:6}{0:12}{0:12}"
        header = [
            *("    -1", "    58" + kind * (form == "binary"), f"Point {number}", *["NONE"] * 4),
            f"{function:5}{0:10}{0:5}{0:10} {'NONE':10}{number:10}{1:4} {'NONE':10}{0:10}{0:4}",
            f"{2 + 2 * is_double:10}{len(channel):10}{is_even:10}{0:13.5E}{step:13.5E}{0:13.5E}",
            *(f"{k:10}{0:5}{0:5}{0:5} {'NONE':20} {unit:20}" for k in (axis, 1, 0, 0)),
        ]
        data = channel.astype("<f8").tobytes() if form == "binary" else body.encode()
        text += "\n".join([*header, ""]).encode() + data + b"    -1\n"
    return text


def hdf5_of(arrays, attributes=()):
    """`attributes` has those of each path."""
    file = io.BytesIO()
    with h5py.File(file, "w") as content:
        for name, values in arrays.items():
            content[name] = values
        for name, values in dict(attributes).items():
            content[name].attrs.update(values)
    return file.getvalue()


def netcdf(values):
    """With the attributes of netCDF's conventions."""
    arrays = {"time": 1000 * STEP * np.arange(len(values)), "p": (64 * values).astype("i2")}
    return hdf5_of(
        arrays, {"time": {"units": "ms"}, "p": {"_FillValue": 99, "scale_factor": 1 / 64}}
    )


def hdf5(values):
    arrays = {f"rxs/rx{k}/Ez": channel for k, channel in enumerate(values.T, 1)}
    return hdf5_of(arrays, {"/": {"dt": STEP, "title": "a model"}})


WRITERS = {"WAV": wav, "TDMS": tdms, "SEG-Y": segy, "UFF": uff, "HDF5": hdf5}
