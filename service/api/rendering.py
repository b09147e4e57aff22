"""Turn stored documents into downloads. This runs in a helper process."""

from pydantic_core import from_json, to_json

from carleman_engine.export import Format, result_bytes
from carleman_engine.progress import Iterate
from carleman_engine.result import Result
from carleman_engine.results.shown import SpeedAs


def result_file(document: bytes, format: Format) -> bytes:
    return result_bytes(Result.from_dict(from_json(document)), format)


def plot(document: bytes, speed_as: SpeedAs) -> bytes:
    from carleman_engine.plots import result_png  # matplotlib is slow to import

    return result_png(Result.from_dict(from_json(document)), speed_as=speed_as)


def report(document: bytes, speed_as: SpeedAs) -> bytes:
    from carleman_engine.report import report_bytes  # matplotlib is slow to import

    return report_bytes(Result.from_dict(from_json(document)), speed_as)


def iterate_json(iterate: Iterate) -> bytes:
    return to_json(iterate.to_dict(), inf_nan_mode="null")
