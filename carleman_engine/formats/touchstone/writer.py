"""S-parameters as the text of a Touchstone file."""

import numpy as np

from carleman_engine.numerics.arrays import Array, ComplexArray


def touchstone_text(frequency: Array, values: ComplexArray, reference: Array) -> str:
    """Version 1, which every program reads, unless the ports have different references."""
    first, *others = reference.tolist()
    # The format lists a two-port by columns: S11, S21, S12, S22.
    entries = values.transpose(0, 2, 1).reshape(len(frequency), -1)
    table = np.column_stack([frequency, np.ascontiguousarray(entries).view(float)])
    lines = [f"# Hz S RI R {first!r}", *(" ".join(map(repr, row)) for row in table.tolist())]
    if others and others[0] != first:
        keywords = [
            "[Number of Ports] 2",
            "[Two-Port Data Order] 21_12",
            f"[Number of Frequencies] {len(frequency)}",
            f"[Reference] {first!r} {others[0]!r}",
            "[Network Data]",
        ]
        lines = ["[Version] 2.0", lines[0], *keywords, *lines[1:], "[End]"]
    return "\n".join([*lines, ""])
