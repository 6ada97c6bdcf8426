"""Read what a command wrote, without the product's own readers."""

import csv
import json
import re
from pathlib import Path


def read_json(path):
    return json.loads(Path(path).read_bytes())


def column(path, name, kind=float):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return [kind(row[name]) for row in csv.DictReader(file)]


def contents(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir() if file.is_file()}


def page_text(path):
    """A page without its scripts, on one line."""
    return " ".join(re.sub(r"(?s)<script.*?</script>", "", Path(path).read_text("utf-8")).split())
