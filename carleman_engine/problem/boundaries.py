"""The faces of the box, and what each does to a wave."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import PlainValidator

from carleman_engine.errors import InputError
from carleman_engine.problem.model import pointer_step
from carleman_engine.problem.spelling import quote, suggestion

Face = Literal["x_low", "x_high", "y_low", "y_high", "z_low", "z_high"]
FACES: tuple[Face, ...] = get_args(Face)
"""Face number 2 · axis is the low one of that axis, and the next the high one."""

Kind = Literal["fixed", "free", "absorbing", "port", "unknown"]
KINDS: tuple[Kind, ...] = get_args(Kind)

# A duct's open end holds the pressure, and a cable's open end frees the voltage.
_AMBIGUOUS = ("open", "closed", "short", "shorted")
_GUIDE = (
    "Where W is held, as at a cable's short or a duct's open end, the face is fixed. Where the "
    "flux is zero, as at a cable's open end or a duct's closed one, it is free."
)


def as_face(name: Any) -> Face:
    """Pointers in its faults are relative to the mapping that has this key."""
    for face in FACES:
        if str(name).strip().lower() == face:
            return face
    hint = suggestion(str(name), FACES) or f"The faces are {', '.join(FACES)}."
    raise InputError.at(pointer_step(str(name)), f"Unknown face {quote(name)}. {hint}")


def _as_kind(name: Any, pointer: str) -> Kind:
    word = str(name).strip().lower()
    for kind in KINDS:
        if word == kind:
            return kind
    hint = _GUIDE if word in _AMBIGUOUS else suggestion(word, KINDS)
    raise InputError.at(
        pointer,
        f"Unknown kind of face {quote(name)}. The kinds are {', '.join(KINDS)}. {hint}".strip(),
    )


def _as_boundaries(value: Any) -> Kind | dict[Face, Kind]:
    if not isinstance(value, Mapping):
        return _as_kind(value, "")
    return {
        as_face(face): _as_kind(kind, pointer_step(str(face)))
        for face, kind in value.items()
        if kind is not None
    }


Boundaries = Annotated[
    Kind | dict[Face, Kind],
    PlainValidator(_as_boundaries, json_schema_input_type=Kind | dict[Face, Kind]),
]
