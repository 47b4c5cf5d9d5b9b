"""Lays a report out as one HTML file that needs no other."""

from base64 import b64encode
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from reportlab.graphics import renderSVG
from reportlab.lib.units import mm

from isoline_app.report.parts import NOTICE, Document
from isoline_app.report.pen import fonts


def render(report: Document) -> bytes:
    """Return the page."""
    loader = FileSystemLoader(Path(__file__).parent)
    templates = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    page = templates.get_template("report.html")
    return page.render(report=report, notice=NOTICE, image=_image, mm=mm).encode()


def _image(drawing: Any) -> str:
    """As an image, a drawing keeps its own styles and can run no script."""
    svg = renderSVG.drawToString(drawing)
    svg = svg.replace(f"font-family: {fonts()[0]};", "font-family: DejaVu Sans, sans-serif;")
    return f"data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}"
