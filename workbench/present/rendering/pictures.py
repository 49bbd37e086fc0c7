"""Draws a document's figures without a window."""

import io

import matplotlib as mpl
from matplotlib.figure import Figure as Canvas

from workbench.present.rendering.document import Figure


def picture_bytes(figure: Figure, kind: str, dpi: int = 100) -> bytes:
    """The same bytes for the same figure, so that reports can be compared."""
    buffer = io.BytesIO()
    no_date = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind, {})
    with mpl.rc_context({"svg.hashsalt": "workbench"}):
        canvas = Canvas(figsize=figure.size, layout="constrained")
        figure.draw(canvas)
        canvas.savefig(buffer, format=kind, dpi=dpi, metadata=no_date)
    return buffer.getvalue()
