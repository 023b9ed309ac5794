"""Parsing of JSON files, within the limits on size and nesting."""

import json
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ecen_mpi.formats.text.source import MAX_DEPTH, Source

_NO_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_BETWEEN_TEXTS = re.compile(r"[\s\x1e]*")


def values_in(source: Source, object_hook: Callable[[dict[str, Any]], Any]) -> list[Any]:
    """Parse a file of one JSON text, or several in sequence (RFC 8142), and return their values."""
    source.require_parsable(source.survey.size)
    text, found, at = "".join(source.blocks()), [], 0
    if _depth_of(text) > MAX_DEPTH:
        raise source.error(f"the JSON is nested past the limit of {MAX_DEPTH} levels")
    decoder = json.JSONDecoder(object_hook=object_hook, strict=False)
    try:
        while (gap := _BETWEEN_TEXTS.match(text, at)) and gap.end() < len(text):
            value, at = decoder.raw_decode(text, gap.end())
            found.append(value)
    except json.JSONDecodeError as error:
        cause = f"the JSON is damaged or truncated: {error.msg}, at column {error.colno}"
        raise source.error(cause, error.lineno) from None
    except ValueError:
        raise source.error("the JSON has a number with thousands of digits") from None
    return found


def _depth_of(text: str) -> int:
    """Return how deeply the brackets and braces of JSON text nest, ignoring those in strings."""
    plain = text.encode(errors="replace").replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(plain.translate(None, _NO_STRUCTURE), np.uint8)
    is_quote = marks == ord('"')
    brackets = marks[~(np.logical_xor.accumulate(is_quote) | is_quote)]
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    return int(steps.cumsum(dtype=np.int32).max(initial=0))
