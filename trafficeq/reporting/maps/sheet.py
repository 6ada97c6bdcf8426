"""The matplotlib plumbing under every picture: fonts, measuring text, and writing the file."""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.textpath import text_to_path

from trafficeq.base.errors import InputError
from trafficeq.reporting.maps.link_map import INK

DPI = 180
PNG_EFFORT = 3  # of 9. The usual 6 takes half as long again, to save a twentieth of the size.
# No date is written, so that the same results give the same bytes.
METADATA: dict[str, Any] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
# Tried in turn for the scripts that matplotlib's own font lacks.
FALLBACK_FONTS = (
    "Noto Sans CJK SC",
    "Microsoft YaHei",
    "Malgun Gothic",
    "Nirmala UI",
    "Leelawadee UI",
    "Arial Unicode MS",
)

_drawing = threading.RLock()  # matplotlib has one style for all threads


@contextmanager
def house_style() -> Iterator[None]:
    """Draw inside this. It keeps out the user's own settings, and never reads `$` as a formula."""
    installed = {font.name for font in fontManager.ttflist}
    fallbacks = [name for name in FALLBACK_FONTS if name in installed]
    style = {
        "font.family": ["DejaVu Sans", *fallbacks, "sans-serif"],
        "font.size": 9,
        "text.color": INK,
        "text.parse_math": False,
        "path.simplify": False,
        "svg.fonttype": "none",
        "svg.hashsalt": "trafficeq",
        "pdf.fonttype": 42,
    }
    with _drawing, matplotlib.style.context(["default", style]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def new_figure(width: float, height: float) -> Figure:
    """The size is in points."""
    figure = Figure(figsize=(width / 72, height / 72), dpi=DPI, facecolor="white")
    FigureCanvasAgg(figure)
    return figure


@lru_cache(maxsize=4096)  # a road's name is tried on each of its links
def text_width(text: str, size: float, weight: str = "normal") -> float:
    font = FontProperties(size=size, weight=weight)
    return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])


def picture_format(path: Path) -> str:
    kind = path.suffix.lower().removeprefix(".")
    if kind not in METADATA:
        raise InputError(f"A map cannot be written as {path}. End its name in .png, .svg or .pdf.")
    return kind


@house_style()
def render(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    options: dict[str, Any] = (
        {"pil_kwargs": {"compress_level": PNG_EFFORT}} if kind == "png" else {}
    )
    figure.savefig(buffer, format=kind, dpi=DPI, metadata=METADATA[kind], **options)
    return buffer.getvalue()
