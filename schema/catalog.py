"""The views, as the files in views/<subject>/ declare them.

A file starts with comment lines:

    -- One row per zone and period.      the grain, and whatever else describes the view
    -- key: study, zone, period_s        the columns that tell its rows apart
    -- sa_g: The centroid, g.            a column

Columns that mean the same in many views are described once, in views/common_columns.txt.
Files in views/internal/ are private building blocks, and are installed in schema `store`.
"""

import re
from dataclasses import dataclass
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

VIEWS_FOLDER = Path(__file__).parent / "views"
_INTERNAL = "internal"
_LABELLED = re.compile(r"^(?:-- )?([a-z][a-z0-9_]*): (.+)$")


@dataclass(frozen=True)
class View:
    subject: str
    name: str
    sql: str
    description: str
    key: tuple[str, ...]  # empty for a view of one row
    columns: dict[str, str]  # descriptions by name

    @property
    def is_public(self) -> bool:
        return self.subject != _INTERNAL

    @property
    def path(self) -> str:
        return f"{'main' if self.is_public else 'store'}.{self.name}"

    @property
    def comment(self) -> str:
        return f"{self.description} Key: {', '.join(self.key)}."


def _labelled(lines: list[str]) -> dict[str, str]:
    return {found[1]: found[2] for line in lines if (found := _LABELLED.match(line))}


def _parse(file: Path, common_columns: dict[str, str]) -> View:
    lines = file.read_text(encoding="utf-8").splitlines()
    first_of_query = next(number for number, line in enumerate(lines) if not line.startswith("--"))
    header = lines[:first_of_query]
    labelled = _labelled(header)
    key = labelled.pop("key")
    return View(
        subject=file.parent.name,
        name=file.stem,
        sql="\n".join(lines[first_of_query:]),
        description=" ".join(line[2:].strip() for line in header if not _LABELLED.match(line)).strip(),
        key=() if key == "none" else tuple(key.split(", ")),
        columns=common_columns | labelled,
    )


@cache
def views() -> list[View]:
    """Every view, each after those that it reads."""
    common_columns = _labelled((VIEWS_FOLDER / "common_columns.txt").read_text(encoding="utf-8").splitlines())
    parsed = [_parse(file, common_columns) for file in sorted(VIEWS_FOLDER.glob("*/*.sql"))]
    by_path = {view.path: view for view in parsed}
    reads = {view.path: sorted(set(re.findall(r"\b(?:main|store)\.\w+", view.sql)) & by_path.keys()) for view in parsed}
    return [by_path[path] for path in TopologicalSorter(reads).static_order()]


def public_views() -> list[str]:
    return sorted(view.name for view in views() if view.is_public)
