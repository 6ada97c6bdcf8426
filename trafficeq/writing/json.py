"""Write JSON that any reader accepts."""

import json
import math
from pathlib import Path
from typing import Any


def write_json(path: Path, document: dict[str, Any]) -> None:
    """In ASCII, so that it reads the same under any default encoding."""
    text = json.dumps(plain(document), indent=2, allow_nan=False)
    path.write_text(text + "\n", encoding="ascii", newline="\n")


def plain(value: Any) -> Any:
    """Only JSON's own types. It has no NaN or infinity, so those become None."""
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
