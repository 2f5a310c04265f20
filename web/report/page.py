"""Renders the report from its templates, which escape everything but the page's own style and scripts."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import jinja2
from plotly.offline import get_plotlyjs

from quakehouse.schema import VERSION
from quakehouse.schema.database.tables import Connection
from quakehouse.web.figures.blocks import Figure, Note, Table
from quakehouse.web.report.sections import Kind, Section, sections

_FOLDER = Path(__file__).parent
_BACKTICKED = re.compile(r"`([^`]+)`")


@dataclass(frozen=True)
class _Span:
    text: str
    is_code: bool


def _spans(sentence: str) -> list[_Span]:
    """Split a sentence at its backticks. Every second piece stood between two of them."""
    return [_Span(text, is_code=number % 2 == 1) for number, text in enumerate(_BACKTICKED.split(sentence))]


@cache
def templates() -> jinja2.Environment:
    """The templates. blocks.html has the macros that render a block on any page."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FOLDER / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["spans"] = _spans
    environment.tests["figure"] = lambda block: isinstance(block, Figure)
    environment.tests["table"] = lambda block: isinstance(block, Table)
    environment.tests["note"] = lambda block: isinstance(block, Note)
    return environment


def page(title: str, shown: Sequence[Section]) -> str:
    """One HTML page that holds all it needs, and so works offline."""
    template = templates().get_template("page.html")
    return template.render(
        title=title,
        sections=shown,
        date=datetime.now(UTC).date(),
        version=VERSION,
        style=(_FOLDER / "report.css").read_text(encoding="utf-8"),
        plotly_script=get_plotlyjs(),
        own_script=(_FOLDER / "report.js").read_text(encoding="utf-8"),
    )


def render(con: Connection, title: str, names: Sequence[str], kinds: Mapping[str, Kind]) -> str:
    """The report on these studies and loaded hazards, or on all if none is named. `kinds` are the registry's."""
    return page(title, sections(con, names, kinds))
