"""The only way from a page to the warehouse. It reaches views, public or internal, and no table."""

import json
from dataclasses import dataclass
from functools import cache

import pandas as pd

from quakehouse.schema.catalog import views
from quakehouse.schema.database.tables import Connection, frame


@cache
def _view_paths() -> dict[str, str]:
    return {view.name: view.path for view in views()}


def _condition(column: str, value: object) -> str:
    return f"list_contains(?::varchar[], {column})" if isinstance(value, list) else f"{column} = ?"


def view_rows(
    con: Connection, view: str, *, columns: str = "*", where: str = "true", order: str = "all", **equal_to: object
) -> pd.DataFrame:
    """Rows of a view.

    `columns`, `where` and `order` are SQL, and must hold nothing that a user wrote. Each further keyword names
    a column and the value that it must have; those values are bound, so they may be anything. A list is a choice of them.
    """
    conditions = " and ".join([f"({where})", *(_condition(column, value) for column, value in equal_to.items())])
    query = f"select {columns} from {_view_paths()[view]} where {conditions} order by {order}"
    return frame(con, query, *equal_to.values())


def parsed_parameters(stored: str) -> dict[str, object] | None:
    """The column studies.parameters as a mapping, or None if it cannot be read."""
    try:
        parameters = json.loads(stored)
    except ValueError:
        return None
    return parameters if isinstance(parameters, dict) else None


@dataclass(frozen=True)
class Reader:
    """Reads the rows of one study, or of one loaded hazard."""

    con: Connection
    study: str

    def rows(
        self, view: str, *, columns: str = "*", where: str = "true", order: str = "all", **equal_to: object
    ) -> pd.DataFrame:
        """As `view_rows`, for this study alone."""
        return view_rows(self.con, view, columns=columns, where=where, order=order, study=self.study, **equal_to)

    def number(self, parameter: str) -> float | None:
        """A numeric parameter that the study ran with, or None if it cannot be read."""
        parameters = parsed_parameters(self.rows("studies").parameters.item()) or {}
        value = parameters.get(parameter)
        return float(value) if isinstance(value, int | float) else None
