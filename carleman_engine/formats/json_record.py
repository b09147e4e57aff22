"""A measurement as one JSON object."""

import re

from carleman_engine.formats.arrays.reader import from_mapping
from carleman_engine.formats.faults import POINTER, fault
from carleman_engine.formats.recording import Opened
from carleman_engine.formats.text import ascii_head
from carleman_engine.limits import Limits
from carleman_engine.problem.reader import parse_json

_OBJECT = re.compile(r'\s*\{\s*(?:["\'][^\n]{0,200}?["\']\s*:|\}|$)')
_KEY_OF_ARRAY = re.compile(r'^[\s{]{0,99}"(?:t|flux|frequency)" ?: ?\[', re.MULTILINE)


def is_json(data: bytes) -> bool:
    head = ascii_head(data)
    return bool(_OBJECT.match(head) or _KEY_OF_ARRAY.search(head[:1000]))


def read_json(data: bytes, limits: Limits) -> Opened:
    document = parse_json(data, POINTER, limits)
    if not isinstance(document, dict):
        raise fault('Give the JSON as one object: {"t": [...], "flux": [...]}.')
    if "domain" in document:
        raise fault("This is a problem document. The two files may be swapped.")
    return from_mapping(document)
