"""The zones study: areas of like hazard."""

import re

from quakehouse.analytics.hazard.kinds import ANY_HAZARD
from quakehouse.analytics.studies.kind import Correction, StudyKind
from quakehouse.analytics.studies.parameters import Many, ManyOrNone, Parameters, check_box, option
from quakehouse.analytics.studies.roles import Role


def _is_well_known_text(text: str) -> bool:
    return bool(re.match(r"\s*((multi)?polygon|geometrycollection)\s*(z\s*)?\(", text, re.IGNORECASE))


AREA = Role(noun="set of polygons", load_kinds=("sources",), is_literal=_is_well_known_text)


class ZoneParameters(Parameters):
    hazard: str = option("Computed or loaded hazard.", names=ANY_HAZARD)
    return_period: float = option("Return period of the spectra, years.", default=475.0, low=1)
    k: int | None = option("Number of zones. Default: the median of the three criteria's choices.", default=None, low=1)
    max_k: int = option("Try every number of zones up to this.", default=10, low=1, high=100)
    box: ManyOrNone[float] = option("Zone the sites within W,S,E,N, in degrees.", default=None, length=4)
    polygon: str | None = option(
        "Zone the sites within this area: well-known text, or the name of loaded polygons.", default=None, names=AREA
    )
    period_range: Many[float] = option("First and last period of the spectra, s.", default=(0.0, 2.0), low=0, length=2)
    references: int = option("Random reference sets of the gap statistic.", default=20, low=2)
    seed: int = option("Seed of those sets. It does not affect the zones of a given K.", default=0, low=0, high=2**31)

    def check(self) -> None:
        check_box(self.box)


ZONES = StudyKind(
    name="zones",
    parameters=ZoneParameters,
    module="quakehouse.analytics.zones.study",
    purpose="Divide a region into zones of like hazard.",
    example="po4 --hazard po --return-period 475 --k 4",
    title="Hazard zones",
    method="Mascandola et al. (2020)",
    figures="quakehouse.web.figures.zones:section",
    corrections=(
        Correction(
            reason="it took OpenQuake's rupture distances for Joyner-Boore distances",
            applies="quakehouse.analytics.zones.inputs:has_rupture_distances",
        ),
    ),
)
