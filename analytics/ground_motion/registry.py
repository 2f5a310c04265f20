"""Finds a model by name."""

from quakehouse.analytics.ground_motion import ita18
from quakehouse.analytics.ground_motion.model import Model
from quakehouse.schema.messages import QuakehouseError
from quakehouse.schema.tables import Connection


def find_model(con: Connection, name: str) -> Model:
    if name not in ("ita18", "ita18-rrup"):
        raise QuakehouseError(f'There is no model "{name}". Choose ita18 or ita18-rrup.')
    return ita18.published("rjb" if name == "ita18" else "rrup")
