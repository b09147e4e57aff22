"""Time and memory of reading large tables, which should both be linear in their size."""

import argparse
import io
import time
import tracemalloc

import numpy as np

from benchmarks.table import print_table
from carleman_engine import read_measurement

SENSORS = 50


def wide(rows):
    t = np.linspace(0, 2, rows)
    return _table("t,flux", t, np.cos(7 * t))


def decimal_commas(rows):
    table = wide(rows).replace(b",", b";").replace(b".", b",").replace(b"\n", b"\r\n")
    return table.decode().encode("utf-16")


def with_gaps(rows):
    lines = wide(rows).split(b"\n")
    lines[500::1000] = [line.split(b",")[0] + b"," for line in lines[500::1000]]
    return b"\n".join(lines)


def long(rows):
    t, y = np.meshgrid(np.linspace(0, 2, rows // SENSORS), np.linspace(0.01, 0.99, SENSORS))
    return _table("t,x,y,flux", t, np.ones_like(t), y, np.cos(7 * t) * y)


FORMS = {
    "`t,flux`": wide,
    "UTF-16, decimal commas": decimal_commas,
    "One cell in 1,000 empty": with_gaps,
    f"`t,x,y,flux`, {SENSORS} sensors": long,
}


def _table(header, *columns):
    file = io.BytesIO()
    table = np.column_stack([column.ravel() for column in columns])
    np.savetxt(file, table, "%.10g", ",", header=header, comments="")
    return file.getvalue()


def measure(data, rows):
    """The best of three times, and the peak memory of a run of its own, as tracing slows it."""
    seconds = []
    for _ in range(3):
        began = time.perf_counter()
        samples = read_measurement(data).flux.size
        seconds.append(time.perf_counter() - began)
    assert 0.998 * rows <= samples <= rows
    tracemalloc.start()
    read_measurement(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{len(data) / 1e6:.0f}", f"{min(seconds):.2f}", f"{peak / 1e6:.0f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[250_000, 1_000_000])
    sizes = parser.parse_args().rows
    print_table(
        ["Table", "Rows", "File (MB)", "Seconds", "Peak memory (MB)"],
        (
            [name, f"{rows:,}", *measure(make(rows), rows)]
            for name, make in FORMS.items()
            for rows in sizes
        ),
    )


if __name__ == "__main__":
    main()
