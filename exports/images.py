"""Figures for print, as PNG, SVG and vector PDF. Several figures stack in one image."""

import io
import textwrap
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, BinaryIO

import matplotlib.style
from matplotlib.figure import Figure as Sheet

from exports.characters import plain
from exports.chart import draw_chart
from exports.document import Document, ExportError, Figure

DPI = 300
_WIDTH, _HEIGHT = 8.0, 5.4  # inches, of one figure
_A4_LANDSCAPE = (11.69, 8.27)
_MOST_STACKED = 30
_BANNER = {"color": "#b3261e", "weight": "bold", "size": 10}
_STYLE = {
    "font.family": "DejaVu Sans",
    "font.size": 9,
    "text.parse_math": False,
    "axes.formatter.useoffset": False,
    "axes.axisbelow": True,
    "axes.linewidth": 0.7,
    "agg.path.chunksize": 10_000,
    "svg.fonttype": "none",
    "svg.hashsalt": "tailrace",
    "pdf.fonttype": 42,
}
_MATPLOTLIB = threading.Lock()  # its settings and its fonts are shared by the whole process


@contextmanager
def _house_style() -> Iterator[None]:
    with _MATPLOTLIB, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def write_png(document: Document, file: BinaryIO) -> None:
    with _house_style():
        _stack(document).savefig(file, format="png", dpi=DPI if len(document.figures) < 6 else 150)


def write_svg(document: Document, file: BinaryIO) -> None:
    with _house_style():
        _stack(document).savefig(file, format="svg", dpi=DPI, metadata={"Date": None})


def write_plot_pages(document: Document, file: BinaryIO) -> None:
    """A PDF of the figures alone, each filling a page."""
    from matplotlib.backends.backend_pdf import PdfPages

    count = len(document.figures)
    with _house_style(), PdfPages(file, metadata={"Title": plain(document.title)}) as pages:
        for number, figure in enumerate(document.figures, 1):
            sheet = _sheet(document, [figure], _A4_LANDSCAPE, margin=0.55)
            sheet.text(0.953, 0.035, f"Page {number} of {count}", ha="right", color="0.4", size=8)
            pages.savefig(sheet, dpi=DPI)


def figure_png(figure: Figure, width: float, height: float, banner: str = "") -> io.BytesIO:
    """One figure to set in a page or a sheet, of a size in inches."""
    image = io.BytesIO()
    with _house_style():
        sheet = _sheet(Document("", banner=banner), [figure], (width, height), margin=0.03)
        sheet.savefig(image, format="png", dpi=DPI)
    image.seek(0)
    return image


def _stack(document: Document) -> Sheet:
    figures = document.figures
    if len(figures) > _MOST_STACKED:
        raise ExportError(
            f"One image holds at most {_MOST_STACKED} figures, not {len(figures)}. Write a PDF."
        )
    return _sheet(document, figures, (_WIDTH, _HEIGHT * len(figures) + 0.4), margin=0.12)


def _sheet(
    document: Document, figures: Sequence[Figure], size: tuple[float, float], margin: float
) -> Sheet:
    width, height = size
    sheet = Sheet(figsize=size)
    title = "" if [figure.title for figure in figures] == [document.title] else document.title
    lines: list[tuple[str, dict[str, Any]]] = [
        (title, {"size": 12, "weight": "bold"}),
        (document.subtitle, {"size": 9, "color": "0.3"}),
    ]
    top = height - margin
    for text, font in lines:
        letters = int((width - 2 * margin) * 110 / font["size"])
        for line in textwrap.wrap(plain(text), letters, max_lines=2, placeholder="…"):
            sheet.text(0.5, top / height, line, ha="center", va="top", **font)
            top -= font["size"] * 1.5 / 72
    box = (margin / width, margin / height, 1 - 2 * margin / width, (top - margin) / height)
    sheet.set_layout_engine("constrained", rect=box, hspace=0.05)
    for figure, axes in zip(
        figures, sheet.subplots(len(figures), squeeze=False)[:, 0], strict=True
    ):
        draw_chart(axes, figure, width)
        axes.set_title(plain(document.banner), loc="right", fontdict=_BANNER)
        letters = max(int(width * 8.5) - len(document.banner), 20)
        heading = textwrap.fill(plain(figure.title), letters, max_lines=3, placeholder="…")
        axes.set_title(heading, loc="left", size=11, weight="bold")
    return sheet
