"""What a request may hold. Each key has one kind of value, whatever the route."""

import json
from collections.abc import Callable
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request

from trafficeq.formats.native.scenario_json import is_self_contained
from trafficeq.validation.fields import VERSION
from trafficeq.workflows.editing.changes import ChangeList, names_no_file
from trafficeq.workflows.editing.scenario_files import LARGEST_SCENARIO

Message = dict[str, Any]
Call = Callable[[Message], Message]

RELEASED_VERSION = 2  # of the changes of a request that names none
MOST_CHANGES, LONGEST_TEXT, LONGEST_DESCRIPTION = 1000, 300, 20_000
_TEXTS = ("name", "view", "link", "node", "shape", "tab", "scheme", "job", "kind", "edit", "digest")


def _is_text(value: Any, most: int = LONGEST_TEXT) -> bool:
    return isinstance(value, str) and len(value) <= most


def _are_texts(value: Any) -> bool:
    return isinstance(value, list) and len(value) <= MOST_CHANGES and all(map(_is_text, value))


def _is_change(value: Any) -> bool:
    return value is None or is_self_contained(value)


# Each with its default, its test, and what it must be.
_KEYS: dict[str, tuple[Any, Callable[[Any], bool], str]] = {
    **dict.fromkeys(_TEXTS, ("", _is_text, "a short text")),
    "description": ("", lambda value: _is_text(value, LONGEST_DESCRIPTION), "a text"),
    **dict.fromkeys(("schemes", "links"), ([], _are_texts, "a list of ids")),
    **dict.fromkeys(("change", "old"), (None, _is_change, "a change that names no file")),
    "changes": (
        [],
        lambda value: names_no_file(value) and len(value) <= MOST_CHANGES,
        f"up to {MOST_CHANGES:,} changes, none of which names a file",
    ),
    "area": ({}, lambda value: isinstance(value, dict), "a GeoJSON polygon"),
    "revision": (0, lambda value: isinstance(value, int), "a whole number"),
    "version": (
        RELEASED_VERSION,
        lambda value: type(value) is int and 1 <= value <= VERSION,
        "a format version",
    ),
}


async def read_message(request: Request) -> Message:
    body, stated = bytearray(), request.headers.get("content-length", "")
    too_large = HTTPException(413, f"A request may hold {LARGEST_SCENARIO:,} bytes.")
    if stated.isdecimal() and float(stated) > LARGEST_SCENARIO:
        raise too_large
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > LARGEST_SCENARIO:
                raise too_large
    except ClientDisconnect:
        raise HTTPException(400, "The request was cut short.") from None
    try:
        message: Message = {key: known[0] for key, known in _KEYS.items()} | json.loads(body)
        json.dumps(message, allow_nan=False, ensure_ascii=False).encode()
    except (ValueError, TypeError, RecursionError):
        raise HTTPException(400, "The request is not a JSON object.") from None
    for key, (_, is_fit, kind) in _KEYS.items():
        if not is_fit(message[key]):
            raise HTTPException(400, f"In a request, {key!r} must be {kind}.")
    return message | {"overwrite": message.get("overwrite") is True}


def change_list(message: Message) -> ChangeList:
    return ChangeList(message["version"], message["changes"])


def one_of(message: Message, key: str, choices: dict[str, Call]) -> Message:
    if message[key] not in choices:
        raise HTTPException(400, f"In this request, {key!r} must be one of {', '.join(choices)}.")
    return choices[message[key]](message)
