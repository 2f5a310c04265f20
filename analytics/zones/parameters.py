"""Parameters of the zoning study."""

from dataclasses import dataclass

from quakehouse.analytics.options import Parameters, check_box, option


@dataclass(frozen=True, kw_only=True)
class ZoneParameters(Parameters):
    hazard: str = option(..., "Computed or loaded hazard.")
    return_period: float = option(475.0, "Return period of the spectra, years.", low=1)
    k: int | None = option(None, "Number of zones. Default: the median of the three criteria's choices.", low=1)
    max_k: int = option(10, "Try every number of zones up to this.", low=1, high=100)
    box: tuple[float, ...] | None = option(None, "Zone the sites within W,S,E,N, in degrees.", length=4)
    polygon: str | None = option(
        None, "Zone the sites within this area: well-known text, or the name of loaded polygons."
    )
    period_range: tuple[float, ...] = option((0.0, 2.0), "First and last period of the spectra, s.", low=0, length=2)
    references: int = option(20, "Random reference sets of the gap statistic.", low=2)
    seed: int = option(0, "Seed of those sets. It does not affect the zones of a given K.", low=0, high=2**31)

    def check(self) -> None:
        check_box(self.box)

    def upstream(self) -> tuple[str, ...]:
        return (self.hazard,)
