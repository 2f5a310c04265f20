"""The studies of hazard: computed from sources, or transferred to a soil station."""

from typing import Literal

from quakehouse.analytics.ground_motion.kinds import CORRELATION, CORRELATION_HELP, MODEL, MODEL_HELP
from quakehouse.analytics.records.kinds import ScreeningParameters
from quakehouse.analytics.studies.kind import StudyKind
from quakehouse.analytics.studies.parameters import SCHEDULER_HELP, Many, ManyOrNone, Parameters, check_box, option
from quakehouse.analytics.studies.roles import Role
from quakehouse.schema.errors import ParameterError

SOURCES = Role(noun="set of sources", study_kinds=("rates",), load_kinds=("sources",))
SITES = Role(noun="list of sites", load_kinds=("sites", "hazard"))
ANY_HAZARD = Role(noun="hazard", study_kinds=("hazard", "transfer"), load_kinds=("hazard",), has_variants=True)

# The default periods in s: enough to tell the shapes of spectra apart, as zoning does.
ZONING_PERIODS = (0.0, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.75, 1.0, 1.5, 2.0)
_WEIGHT_TOLERANCE = 1e-3


class HazardParameters(Parameters):
    sources: str = option("Loaded sources, such as zs9, or a rates study.", names=SOURCES)
    sites: str | None = option(
        "A loaded list of sites, or a loaded hazard grid whose nodes to use.", default=None, names=SITES
    )
    box: ManyOrNone[float] = option(
        "W,S,E,N in degrees: a grid of sites, or a limit on `sites`.", default=None, length=4
    )
    grid_step: float = option("Spacing of that grid, degrees.", default=0.1, low=0.001)
    vs30: float = option("Vs30 of sites that give none, m/s.", default=800.0, low=100, high=3000)
    model: Many[str] = option(f"One or more of: {MODEL_HELP}", default=("ita18",), names=MODEL)
    weights: ManyOrNone[float] = option(
        "Weights of the models, summing to 1. Default: equal.", default=None, low=0, high=1
    )
    periods: Many[float] = option("Periods, s. 0 is PGA.", default=ZONING_PERIODS, low=0)
    ims: Many[Literal["sa", "sa_avg", "inp"]] = option("Intensity measures.", default=("sa", "sa_avg", "inp"))
    return_periods: Many[float] = option(
        "Return periods of spectra and disaggregations, years.", default=(475.0, 2475.0), low=1
    )
    levels: ManyOrNone[float] = option(
        "Levels of the curves, g. Default: 41 from 0.0001 to 10.", default=None, low=1e-9
    )
    disaggregate: ManyOrNone[float] = option(
        "Periods to disaggregate. Default: all for up to 100 sites, else PGA and 2 s, or the first and last.",
        default=None,
        low=0,
    )
    magnitude_bin: float = option("Width of the disaggregation's magnitude bins.", default=0.5, low=0.1)
    distance_bin: float = option("Width of its distance bins, km.", default=10.0, low=2)
    rupture: Literal["finite", "point"] = option("Size of the ruptures.", default="finite")
    truncation: float = option("Truncate the scatter at this many sigmas. 99 leaves it whole.", default=3.0, low=0.5)
    max_distance: float = option("Leave out ruptures beyond this distance, km.", default=200.0, low=1, high=1000)
    cell_size: float = option("Size of the cells that area sources are cut into, km.", default=2.0, low=0.25, high=50)
    alpha: float = option("Exponent of I_Np.", default=0.5, low=0, high=1)
    period_ratio: float = option("Sa_avg and I_Np average from T1 to this times T1.", default=2.0, low=1.01)
    averaged_periods: int = option("Number of periods in that average.", default=10, low=2, high=100)
    correlation: str = option(CORRELATION_HELP, default="baker-jayaram", names=CORRELATION)
    scheduler: str | None = option(SCHEDULER_HELP, default=None, is_stored=False)

    def check(self) -> None:
        check_box(self.box)
        if not (self.sites or self.box):
            raise ParameterError("The hazard needs sites. Give `sites` NAME or `box` W,S,E,N.")
        if self.weights is not None:
            sums_to_one = abs(sum(self.weights) - 1) <= _WEIGHT_TOLERANCE
            if len(self.weights) != len(self.model) or not sums_to_one:
                raise ParameterError(f"`weights` needs {len(self.model)} values that sum to 1, one for each model.")
        if set(self.disaggregate or ()) - set(self.periods):
            raise ParameterError("`disaggregate` has a period that `periods` lacks. Add it there.")
        if "sa" not in self.ims and not any(self.periods):
            raise ParameterError("Sa_avg and I_Np need a period above 0. Add one to `periods`.")
        if self.levels is not None and len(set(self.levels)) < 2:
            raise ParameterError("`levels` needs two or more values.")


class TransferParameters(ScreeningParameters):
    hazard: str = option("Computed or loaded hazard curves.", names=ANY_HAZARD)
    site: str = option("The site of that hazard at which the reference station stands.")
    reference: str = option("The reference station, by station_id or code.")
    station: str = option("The soil station, by station_id or code.")
    return_periods: Many[float] = option("Return periods of the spectra, years.", default=(475.0, 2475.0), low=1)
    min_events: int = option("Least number of events that both stations recorded.", default=5, low=2)


HAZARD = StudyKind(
    name="hazard",
    parameters=HazardParameters,
    module="quakehouse.analytics.hazard.study",
    purpose="Compute hazard curves, uniform hazard spectra and disaggregations.",
    example="po --sources zs9 --box 9,44.4,12.5,45.6",
    title="Hazard",
    method="probabilistic hazard, with I_Np after Castellanos et al. (2019)",
    figures="quakehouse.web.figures.hazard:section",
)


TRANSFER = StudyKind(
    name="transfer",
    parameters=TransferParameters,
    module="quakehouse.analytics.hazard.transfer_study",
    purpose="Transfer hazard from a reference station to a soil station, by Esteva's method.",
    example="soil --hazard town --site rock --reference AQG --station AQV",
    title="Hazard on soil",
    method="Esteva's transfer",
    figures="quakehouse.web.figures.hazard:section",
)
