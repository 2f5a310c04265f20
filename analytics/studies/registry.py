"""The kinds of study. To list one here gives it a command, an API method, a report section and a reference entry."""

from typing import Any

from quakehouse.analytics.catalogue.kinds import DECLUSTER, RATES
from quakehouse.analytics.city.kinds import CITY
from quakehouse.analytics.ground_motion.kinds import CALIBRATE
from quakehouse.analytics.hazard.kinds import HAZARD, TRANSFER
from quakehouse.analytics.selection.kinds import SELECT_CONDITIONAL, SELECT_ZONES
from quakehouse.analytics.selection.site_kinds import SELECT_CODE, SELECT_TARGET
from quakehouse.analytics.sequences.kinds import OMORI, PAIRS, SEQUENCES
from quakehouse.analytics.stations.kinds import STATIONS
from quakehouse.analytics.studies.kind import StudyKind
from quakehouse.analytics.zones.kinds import ZONES
from quakehouse.schema import VERSION


class StudyMethods:
    """A method for each kind of study, which `Warehouse` inherits. The order is that of the help and the report."""

    stations = STATIONS
    calibrate = CALIBRATE
    decluster = DECLUSTER
    rates = RATES
    hazard = HAZARD
    transfer = TRANSFER
    zones = ZONES
    select_code = SELECT_CODE
    select_target = SELECT_TARGET
    select_zones = SELECT_ZONES
    select_conditional = SELECT_CONDITIONAL
    sequences = SEQUENCES
    pairs = PAIRS
    omori = OMORI
    city = CITY


def kinds() -> dict[str, StudyKind[Any]]:
    return {kind.name: kind for kind in vars(StudyMethods).values() if isinstance(kind, StudyKind)}


def release() -> str:
    """Tells apart releases that could judge a stored study differently."""
    return " ".join([VERSION, *(f"{name}={kind.method_version}" for name, kind in kinds().items())])
