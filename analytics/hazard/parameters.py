"""Parameters of the hazard and transfer studies."""

from dataclasses import dataclass

from quakehouse.analytics.ground_motion.parameters import CORRELATION_HELP, MODEL_HELP, study_behind
from quakehouse.analytics.options import Parameters, check_box, option, scheduler_option
from quakehouse.schema.messages import QuakehouseError

ZONING_PERIODS = (0.0, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.75, 1.0, 1.5, 2.0)


@dataclass(frozen=True, kw_only=True)
class HazardParameters(Parameters):
    sources: str = option(..., "Loaded sources, such as zs9, or a rates study.")
    sites: str | None = option(None, "A loaded list of sites, or a loaded hazard grid whose nodes to use.")
    box: tuple[float, ...] | None = option(
        None, "W,S,E,N in degrees: a grid of sites, or a limit on --sites.", length=4
    )
    grid_step: float = option(0.1, "Spacing of that grid, degrees.", low=0.001)
    vs30: float = option(800.0, "Vs30 of sites that give none, m/s.", low=100, high=3000)
    model: tuple[str, ...] = option(("ita18",), f"One or more of: {MODEL_HELP}")
    weights: tuple[float, ...] | None = option(
        None, "Weights of the models, summing to 1. Default: equal.", low=0, high=1
    )
    periods: tuple[float, ...] = option(ZONING_PERIODS, "Periods, s. 0 is PGA.", low=0)
    ims: tuple[str, ...] = option(("sa", "sa_avg", "inp"), "Intensity measures.", choices=("sa", "sa_avg", "inp"))
    return_periods: tuple[float, ...] = option(
        (475.0, 2475.0), "Return periods of spectra and disaggregations, years.", low=1
    )
    levels: tuple[float, ...] | None = option(None, "Levels of the curves, g. Default: 41 from 0.0001 to 10.", low=1e-9)
    disaggregate: tuple[float, ...] | None = option(
        None,
        "Periods to disaggregate. Default: all for up to 100 sites, else PGA and 2 s, or the first and last.",
        low=0,
    )
    magnitude_bin: float = option(0.5, "Width of the disaggregation's magnitude bins.", low=0.1)
    distance_bin: float = option(10.0, "Width of its distance bins, km.", low=2)
    rupture: str = option("finite", "Size of the ruptures.", choices=("finite", "point"))
    truncation: float = option(3.0, "Truncate the scatter at this many sigmas. 99 leaves it whole.", low=0.5)
    max_distance: float = option(200.0, "Leave out ruptures beyond this distance, km.", low=1, high=1000)
    cell_size: float = option(2.0, "Size of the cells that area sources are cut into, km.", low=0.25, high=50)
    alpha: float = option(0.5, "Exponent of I_Np.", low=0, high=1)
    period_ratio: float = option(2.0, "Sa_avg and I_Np average from T1 to this times T1.", low=1.01)
    averaged_periods: int = option(10, "Number of periods in that average.", low=2, high=100)
    correlation: str = option("baker-jayaram", CORRELATION_HELP)
    scheduler: str | None = scheduler_option()

    def check(self) -> None:
        check_box(self.box)
        if not (self.sites or self.box):
            raise QuakehouseError("The hazard needs sites. Give --sites NAME or --box W,S,E,N.")
        if self.weights is not None and (len(self.weights) != len(self.model) or abs(sum(self.weights) - 1) > 1e-3):
            raise QuakehouseError(f"--weights needs {len(self.model)} values that sum to 1, one for each model.")
        if set(self.disaggregate or ()) - set(self.periods):
            raise QuakehouseError("--disaggregate has a period that --periods lacks. Add it there.")
        if "sa" not in self.ims and not any(self.periods):
            raise QuakehouseError("Sa_avg and I_Np need a period above 0. Add one to --periods.")
        if self.levels is not None and len(set(self.levels)) < 2:
            raise QuakehouseError("--levels needs two or more values.")

    def upstream(self) -> tuple[str, ...]:
        return (self.sources, self.correlation.partition(":")[2], *map(study_behind, self.model))


@dataclass(frozen=True, kw_only=True)
class TransferParameters(Parameters):
    hazard: str = option(..., "Computed or loaded hazard curves.")
    site: str = option(..., "The site of that hazard at which the reference station stands.")
    reference: str = option(..., "The reference station, by station_id or code.")
    station: str = option(..., "The soil station, by station_id or code.")
    return_periods: tuple[float, ...] = option((475.0, 2475.0), "Return periods of the spectra, years.", low=1)
    min_events: int = option(5, "Least number of events that both stations recorded.", low=2)

    def upstream(self) -> tuple[str, ...]:
        return (self.hazard,)
