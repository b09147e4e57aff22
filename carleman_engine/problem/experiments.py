"""The keys that may differ between experiments on one body."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import PlainValidator

from carleman_engine.errors import Fault, InputError
from carleman_engine.problem.model import pointer_step
from carleman_engine.problem.spelling import quote, suggestion

EXPERIMENT_KEYS = (
    "initial_displacement",
    "initial_velocity",
    "source",
    "pulses",
    "incident",
    "boundary_value",
    "boundaries",
    "sources",
    "sensors",
    "measured",
    "noise",
    "sensor_response",
    "flux_scale",
    "time_scale",
    "frequency_scale",
    "columns",
    "time_zero",
    "time_window",
    "sample_interval",
    "name",
)
MOST_EXPERIMENTS = 256


def _as_entries(entries: Any) -> tuple[dict[str, Any], ...]:
    if not isinstance(entries, list | tuple) or not 1 <= len(entries) <= MOST_EXPERIMENTS:
        raise ValueError(
            f"Give a list of 1 to {MOST_EXPERIMENTS} objects, one for each measurement file, as in "
            '[{"initial_displacement": "sin(pi*x)"}, {"initial_displacement": "sin(2*pi*x)"}].'
        )
    for number, entry in enumerate(entries):
        if not isinstance(entry, Mapping):
            raise InputError.at(f"/{number}", "Give an object. {} changes nothing.")
        if foreign := [str(key) for key in entry if key not in EXPERIMENT_KEYS]:
            raise InputError(*(_foreign_key(number, key) for key in foreign[:20]))
    return tuple({k: v for k, v in entry.items() if v is not None} for entry in entries)


def _foreign_key(number: int, key: str) -> Fault:
    hint = suggestion(key, EXPERIMENT_KEYS) or (
        "What describes the body or the job stands beside `experiments`. An experiment has "
        f"{', '.join(EXPERIMENT_KEYS)}."
    )
    return Fault(f"/{number}{pointer_step(key)}", f"An experiment has no key {quote(key)}. {hint}")


Experiments = Annotated[
    tuple[dict[str, Any], ...],
    PlainValidator(_as_entries, json_schema_input_type=list[dict[str, Any]]),
]


def in_experiment(
    error: InputError, entry: Mapping[str, Any], number: int, root: str = "/problem"
) -> InputError:
    """The faults of one experiment, pointing at the entry's own keys where it has them."""

    def moved(fault: Fault) -> Fault:
        pointer, detail = fault.pointer, fault.detail
        key = pointer.removeprefix(root).partition("/")[2].partition("/")[0]
        if pointer.startswith("/measurement"):
            pointer = f"/measurement/{number}{pointer.removeprefix('/measurement')}"
        elif key in entry:
            pointer = f"{root}/experiments/{number}{pointer.removeprefix(root)}"
        elif key in EXPERIMENT_KEYS:
            detail = f"In experiment {number + 1}: {detail}"
        return Fault(pointer, detail, fault.line, fault.column)

    return InputError(*map(moved, error.faults))
