"""Read JSON, with a sentence for each way that it can be malformed."""

import json
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from trafficeq.base import limits
from trafficeq.base.errors import InputError
from trafficeq.base.wording import quote_value
from trafficeq.tables.sources import Sources

_STRING = re.compile(rb'"[^"\\]*(?:\\.[^"\\]*)*"')
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def read_json(path: Path, sources: Sources) -> Any:
    data = sources.utf8(path)
    _check_nesting(data, path.name)

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record = dict(pairs)
        if len(record) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            case = f"{path.name} has {quote_value(key)} twice in {quote_value(record)}"
            sources.findings.error("Repeated key", "Keep one of the two.", [case])
        return record

    try:
        document = json.loads(data.decode(), object_pairs_hook=without_repeats)
        if re.search(rb"\\u[dD][89a-fA-F]", data):
            json.dumps(document, ensure_ascii=False).encode()
    except json.JSONDecodeError as error:
        raise InputError(_malformed(path.name, error)) from None
    except UnicodeEncodeError:
        raise InputError(f"{path.name} has half of a \\ud800-style escape. Remove it.") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path.name} has a value too long to read. Shorten it.") from None
    return document


def _check_nesting(data: bytes, name: str) -> None:
    def depth(text: bytes) -> int:
        brackets = np.frombuffer(text.translate(None, _NOT_BRACKETS), np.uint8)
        opens = (brackets == ord("[")) | (brackets == ord("{"))
        return int(np.cumsum(np.where(opens, 1, -1)).max(initial=0))

    # Brackets inside strings do not count, but finding the strings is the slow part.
    if depth(data) > limits.NESTING and depth(_STRING.sub(b"", data)) > limits.NESTING:
        raise InputError(
            f"{name} is nested deeper than the limit of {limits.NESTING} levels. "
            "A model needs five: check its brackets."
        )


def _malformed(name: str, error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].lstrip()
    if not rest:
        remedy = "The file ends too early: close its brackets, or copy it again."
    elif (rest[0] in "]}" and before.endswith(",")) or "trailing comma" in error.msg:
        remedy = "Remove the comma before the closing bracket."
    elif rest[0] in "'“”‘’":
        remedy = 'Use straight double quotation marks (").'
    elif rest[0] in "/#":
        remedy = "JSON has no comments: use the description field."
    elif "escape" in error.msg:
        remedy = "Write / or \\\\ in place of a single backslash."
    else:
        remedy = "Check the commas, quotation marks and brackets there."
    near = f", at {quote_value(rest[:30].splitlines()[0])}" if rest else ""
    return (
        f"{name} is not valid JSON: line {error.lineno}, column {error.colno}{near}: "
        f"{error.msg.removesuffix(' at').removesuffix(' starting')}. {remedy}"
    )
