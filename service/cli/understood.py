"""A file's description, as lines of text."""

from carleman_engine.problem.wording import counted
from carleman_engine.records.described import (
    DescribedClock,
    DescribedColumn,
    DescribedSurvey,
    Description,
)

_MOST_COLUMNS = 12
_ROLES = {
    "time": "the time",
    "signal": "used",
    "spare": "not used",
    "index": "counts the samples",
    "position": "says where the sensor is",
    "other": "not a signal",
}
_CLOCKS = {
    "column": "from the file's times",
    "header": "from the start and the step in the header",
    "dates": "from the times of day, counted from the first",
    "sample_interval": "from sample_interval",
}


def describe_file(name: str, description: Description) -> list[str]:
    clock, noise = description.clock, description.noise
    if description.survey:
        return [f"{name} was read as:", *_survey(description.survey)]
    if description.over == "frequency" and clock:
        parts = ", ".join(column.name for column in description.columns[1:])
        span = f"{clock.samples} frequencies from {clock.first:.4g} to {clock.last:.4g} Hz"
        return [f"{name} was read as:", f"  columns  {parts}", f"  sweep    {span}"]
    columns = [_column(column) for column in description.columns[:_MOST_COLUMNS]]
    if further := len(description.columns) - len(columns) + description.unlisted:
        columns.append(f"and {further} more; {description.signals} are used in all")
    lines = [f"{name} was read as:"]
    lines += [f"  {'' if row else 'columns':7}  {text}" for row, text in enumerate(columns)]
    if clock:
        lines.append(f"  clock    {_clock(clock)}")
    if noise:
        level = f"{noise.absolute:.2g}"
        level += f", and {100 * noise.relative:.2g}% of the signal" * (noise.relative > 0)
        lines.append(f"  noise    a standard deviation of about {level}")
    return lines


def _survey(survey: DescribedSurvey) -> list[str]:
    ends = f"{counted(survey.sources, 'source')} and {counted(survey.sensors, 'sensor')}"
    sweep = f"{survey.frequencies} frequencies from {survey.lowest:.6g} to {survey.highest:.6g}"
    return [
        f"  survey   {ends}{', with their points' * survey.has_points}",
        f"  pairs    {survey.pairs} of {survey.sources * survey.sensors} are measured"
        + ", with a background" * survey.has_background,
        f"  sweep    {sweep if survey.frequencies > 1 else f'the frequency {survey.lowest:.6g}'}",
    ]


def _column(column: DescribedColumn) -> str:
    label = " ".join(filter(None, [str(column.number or ""), column.name and repr(column.name)]))
    role = "cannot be used" if column.fault else _ROLES[column.role]
    if column.sensor and column.role == "signal":
        role += f", the sensor at ({', '.join(f'{x:g}' for x in column.sensor)})"
    return f"{label}: {role}"


def _clock(clock: DescribedClock) -> str:
    if clock.source == "none":
        return f"none; {clock.samples} samples"
    unit = " s" * bool(clock.unit)
    text = (
        f"{clock.samples} samples {clock.step:.4g}{unit} apart, {clock.first:.6g} to "
        f"{clock.last:.6g}{unit}, {_CLOCKS[clock.source]}"
    )
    text += f" in {clock.unit}" * (clock.unit not in (None, "s"))
    return f"{text}; the release is at {clock.release:.6g}{unit}"
