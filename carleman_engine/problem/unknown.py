"""The fields that can be recovered, and what results and plots call them."""

from typing import Any, Literal, Protocol

from carleman_engine.numerics.arrays import Array, as_lists

UnknownName = Literal["potential", "wave_speed", "section", "impedance", "damping"]

SYMBOLS: dict[UnknownName, str] = {
    "potential": "Q",
    "wave_speed": "c",
    "section": "A",
    "impedance": "Z",
    "damping": "γ",
}


class HasUnknown(Protocol):
    """Holds a field under the name of its unknown."""

    @property
    def unknown(self) -> UnknownName: ...


def recovered_field(holder: HasUnknown) -> Array:
    values: Array | None = getattr(holder, holder.unknown)
    if values is None:
        raise ValueError(f"The unknown is {holder.unknown}, but that field is not set.")
    return values


def field_entries(holder: HasUnknown) -> dict[str, Any]:
    """For a JSON document: the name of the unknown, and each field or null."""
    return {"unknown": holder.unknown} | {name: as_lists(getattr(holder, name)) for name in SYMBOLS}
