"""Parsing of JSON files, within the limit on size."""

import json
import re
from collections.abc import Callable
from typing import Any

from ecen_mpi.formats.text.source import Source

_BETWEEN_TEXTS = re.compile(r"[\s\x1e]*")


def values_in(source: Source, object_hook: Callable[[dict[str, Any]], Any]) -> list[Any]:
    """Parse a file of one JSON text, or several in sequence (RFC 8142), and return their values."""
    source.require_parsable(source.survey.size)
    text, found, at = "".join(source.blocks()), [], 0
    decoder = json.JSONDecoder(object_hook=object_hook, strict=False)
    try:
        while (gap := _BETWEEN_TEXTS.match(text, at)) and gap.end() < len(text):
            value, at = decoder.raw_decode(text, gap.end())
            found.append(value)
    except json.JSONDecodeError as error:
        cause = f"the JSON is damaged or truncated: {error.msg}, at column {error.colno}"
        raise source.error(cause, error.lineno) from None
    except RecursionError:
        raise source.error("the JSON is nested too deeply") from None
    except ValueError:
        raise source.error("the JSON has a number with thousands of digits") from None
    return found
