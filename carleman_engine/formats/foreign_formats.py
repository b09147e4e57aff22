"""Formats that are known and not read, so that a refusal can name them."""

import re
from typing import NoReturn

from carleman_engine.formats.faults import fault
from carleman_engine.formats.text import SAVE_AS, ascii_head

_EXPORT = "Export it as CSV, on the instrument or with its maker's software."
_AS_WAV = "Convert it to WAV."
_AS_SEISMIC = "Convert it to SEG-Y, or to ObsPy's TSPAIR."
_SPICE = "a SPICE .raw file. Export the traces as text: a column of times, and one for each."
_UNPACK = "Unpack it first."

_BINARY = {
    rb"\xd0\xcf\x11\xe0": "an .xls workbook or a workbook with a password. Save it as plain .xlsx.",
    rb"\x1f\x8b": f"compressed with gzip. {_UNPACK}",
    rb"BZh[1-9]1AY": f"compressed with bzip2. {_UNPACK}",
    rb"\xfd7zXZ": f"compressed with xz. {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"compressed with Zstandard. {_UNPACK}",
    rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]": f"a 7z, RAR or tar archive. {_UNPACK}",
    rb"%PDF-": f"a PDF document. {SAVE_AS}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|BM.{4}\0{4}": f"a picture. {SAVE_AS}",
    rb"PAR1": f"a Parquet table. {SAVE_AS}",
    rb"ARROW1\0|FEA1.{0,99}\0": f"an Arrow or Feather table. {SAVE_AS}",
    rb"SQLite format 3\0": f"an SQLite database. {SAVE_AS}",
    rb"\x80[\x04\x05]\x95|\x80[\x02\x03][c}\](]": f"a pickle, which is never loaded. {SAVE_AS}",
    rb"CDF[\x01\x02\x05]": "in the classic netCDF format. Save it as netCDF-4, or as CSV.",
    rb"\x0e\x03\x13\x01": "in HDF4. Convert it to HDF5.",
    rb"SIMPLE  = {20}T": f"in FITS. {SAVE_AS}",
    rb"root\0": f"a ROOT file. {SAVE_AS}",
    rb"Octave-1-[LB]": "in Octave's own binary format. Save it with `save -v7`.",
    rb"CPY[AU]A? \d": f"an Origin project. {SAVE_AS}",
    rb"TDSh": "the index of a TDMS file. Give the .tdms file that lies beside it.",
    rb"(?:MDF     |UnFinMF )\d": f"in ASAM's MDF. {SAVE_AS}",
    rb"fLaC": f"FLAC audio. {_AS_WAV}",
    rb"OggS\0": f"Ogg audio. {_AS_WAV}",
    rb"ID3[\x02-\x04]|\xff[\xfb\xf3\xf2]": f"MP3 audio. {_AS_WAV}",
    rb"FORM.{4}AIF": f"AIFF audio. {_AS_WAV}",
    rb"\.snd\0|caff\0|riff\x2e\x91": f"AU, CAF or Wave64 audio. {_AS_WAV}",
    rb"\0.{3}ftyp": f"MP4 or M4A media. {_AS_WAV}",
    rb"[\d \0]{6}[DRQM][ \0].{12}[\x07\x08\xb0-\xff].{0,9}\0|MS\x03": f"in miniSEED. {_AS_SEISMIC}",
    rb"\x55\x3a.{0,30}\0|\x3a\x55.{0,30}\0": f"in SEG-2. {_AS_SEISMIC}",
    rb".{304}(?:[\x06\x07]\0\0\0|\0\0\0[\x06\x07]).{132}.{0,192}-12345": f"in SAC. {_AS_SEISMIC}",
    rb"(?:\x0f\x0f|\xf0\xf0):WFM#": f"a Tektronix .wfm waveform. {_EXPORT}",
    rb":?WFM(?:P|OUTP)\w*:": f"a Tektronix .isf waveform. {_EXPORT}",
    rb".{0,40}WAVEDESC\0": f"a LeCroy .trc waveform. {_EXPORT}",
    rb"AG\d\d.{0,8}\0": f"a Keysight .bin waveform. {_EXPORT}",
    rb"RG\d\d.{0,8}\0|\xa5\xa5[\0\x38\xa4]|\x01\xff\xff\xff": f"a Rigol waveform. {_EXPORT}",
    rb"\x02\0\0\0.{20}\x0b\0\x11\0": f"a Rigol DHO waveform. {_EXPORT}",
    rb"SPB[A-Z0-9]{3}.{0,8}\0": f"an Owon .bin waveform. {_EXPORT}",
    rb"Title:.{0,2000}?\nPlotname:|T\0i\0t\0l\0e\0:.{0,4000}?\n\0P\0l\0o\0t\0n\0a": _SPICE,
}
_TEXT = {
    r"\ATitle:.*\n(?:.*\n){0,3}Plotname:": _SPICE,
    r"^# name: .*\s+# type: ": "in Octave's own text format. Save it with `save -v7`.",
    r"\ATIMESERIES .*, SLIST,": "in ObsPy's SLIST, with several samples a line. Save it as TSPAIR.",
    r"^WID[12] ": f"in GSE. {_AS_SEISMIC}",
    r"\A\s*\$(?:date|version|timescale)\b": f"a value change dump. {SAVE_AS}",
    r"\Aversion https://git-lfs": "a Git LFS pointer, and not the data. Run `git lfs pull`.",
    r"(?i)\A\s*<(?:!doctype html|html)": "a web page, and not the data. Download the file itself.",
    r"\A\s*<\?xml": f"XML. {SAVE_AS}",
    r"\A\{\\rtf": "a rich text document. Save it as plain text.",
}
_HEAD = 5000


def is_foreign(data: bytes) -> bool:
    return _description(data) is not None


def refuse_foreign(data: bytes) -> NoReturn:
    raise fault(f"The file is {_description(data)}")


def _description(data: bytes) -> str | None:
    for signature, description in _BINARY.items():
        if re.match(signature, data[:_HEAD], re.DOTALL):
            return description
    if _is_seismic_unix(data):
        return "in Seismic Unix's format. Convert it to SEG-Y."
    head = ascii_head(data)[:_HEAD]
    return next((told for sign, told in _TEXT.items() if re.search(sign, head, re.MULTILINE)), None)


def _is_seismic_unix(data: bytes) -> bool:
    """It has no signature: each trace is a header of SEG-Y, which counts the floats after it."""
    header, counts = data[:240], (int.from_bytes(data[114:116], o) for o in ("big", "little"))
    fits = any(count and len(data) % (len(header) + 4 * count) == 0 for count in counts)
    return fits and bytes(8) in header
