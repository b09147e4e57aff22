"""The base of every part of the problem document: frozen, closed, and clear in its errors."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetJsonSchemaHandler,
    ValidationError,
    model_validator,
)

from carleman_engine.errors import Fault, InputError
from carleman_engine.problem.complaints import complaint
from carleman_engine.problem.key_docs import key_docs
from carleman_engine.problem.spelling import quote, suggestion

_MOST_FAULTS = 20


def refuse_boolean(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        raise ValueError("Give a number, not true or false.")
    return value


NOT_BOOLEAN = BeforeValidator(refuse_boolean)
Number = Annotated[float, NOT_BOOLEAN]


class Part(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True, serialize_by_alias=True
    )

    pointer: ClassVar[str] = "/problem"
    other_names: ClassVar[Mapping[str, str]] = {}
    """What people write in place of a key, where spelling alone would not find it."""

    def __init__(self, /, **keys: Any) -> None:
        with input_errors(self.pointer):
            super().__init__(**keys)

    # Without this mark pydantic would validate nested parts through __init__, and lose the context.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @classmethod
    def __get_pydantic_json_schema__(
        cls, core: Any, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        schema = handler(core)
        keys = handler.resolve_ref_schema(schema)["properties"]
        names = cls.key_names()
        for owner in cls.__mro__[: cls.__mro__.index(Part)]:
            for key, text in key_docs(owner).items():
                keys.get(names.get(key, key), {}).setdefault("description", text)
        return schema

    @classmethod
    def key_names(cls) -> dict[str, str]:
        """For each attribute, its key in the document."""
        return {name: field.alias or name for name, field in cls.model_fields.items()}

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, keys: Any) -> Any:
        if not isinstance(keys, Mapping):
            return keys
        known = set(cls.key_names().values())
        unknown = [str(key) for key in keys if key not in known][:_MOST_FAULTS]
        if unknown:
            raise InputError(
                *(Fault(pointer_step(key), cls._explain_unknown(key)) for key in unknown)
            )
        return {key: value for key, value in keys.items() if value is not None}

    @classmethod
    def _explain_unknown(cls, key: str) -> str:
        if meant := cls.other_names.get(key.lower()):
            hint = f"Did you mean {meant}?"
        else:
            hint = suggestion(key, cls.key_names().values())
        known = ", ".join(cls.key_names().values())
        return f"Unknown key {quote(key)}. {hint or f'The keys are {known}.'}"


@contextmanager
def input_errors(pointer: str) -> Iterator[None]:
    """Turn pydantic's errors into faults below `pointer`.

    A validator may raise an InputError whose pointers are relative to the value that it checks.
    """
    try:
        yield
    except ValidationError as failure:
        faults: list[Fault] = []
        for error in failure.errors(include_url=False)[:_MOST_FAULTS]:
            if error["type"] == "too_short" and len(error["input"]) > error["ctx"]["actual_length"]:
                continue  # short only for want of its bad items, which have faults of their own
            place = pointer + "".join(pointer_step(str(step)) for step in error["loc"])
            cause = error.get("ctx", {}).get("error")
            if isinstance(cause, InputError):
                faults += [
                    Fault(place + fault.pointer, fault.detail, fault.line, fault.column)
                    for fault in cause.faults
                ]
            else:
                faults.append(Fault(place, str(cause) if cause else complaint(error)))
        raise InputError(*faults) from None


def pointer_step(key: str) -> str:
    printable = quote(key)[1:-1]
    return "/" + printable.replace("~", "~0").replace("/", "~1")
