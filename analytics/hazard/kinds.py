"""The studies of hazard: computed from sources, or transferred to a soil station."""

from typing import Any, Literal

from quakehouse.analytics.ground_motion.kinds import CORRELATION, CORRELATION_HELP, MODEL, MODEL_HELP
from quakehouse.analytics.records.kinds import ScreeningParameters
from quakehouse.analytics.studies.kind import Correction, StudyKind
from quakehouse.analytics.studies.parameters import SCHEDULER_HELP, Many, ManyOrNone, Parameters, check_box, option
from quakehouse.analytics.studies.roles import Role
from quakehouse.schema.errors import ParameterError

SOURCES = Role(noun="set of sources", study_kinds=("rates",), load_kinds=("sources",))
SITES = Role(noun="list of sites", load_kinds=("sites", "hazard"))
ANY_HAZARD = Role(noun="hazard", study_kinds=("hazard", "transfer"), load_kinds=("hazard",), has_variants=True)

# The default periods in s: enough to tell the shapes of spectra apart, as zoning does.
ZONING_PERIODS = (0.0, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.75, 1.0, 1.5, 2.0)
_WEIGHT_TOLERANCE = 1e-3
_MOST_REACH_KM = 1000


class HazardParameters(Parameters):
    sources: Many[str] = option("Loaded sources, such as zs9, or a rates study. Several add up.", names=SOURCES)
    sites: str | None = option(
        "A loaded list of sites, or a loaded hazard grid whose nodes to use.", default=None, names=SITES
    )
    box: ManyOrNone[float] = option(
        "W,S,E,N in degrees: a grid of sites, or a limit on `sites`.", default=None, length=4
    )
    grid_step: float = option("Spacing of that grid, degrees.", default=0.1, low=0.001)
    vs30: float = option("Vs30 of sites that give none, m/s.", default=800.0, low=100, high=3000)
    model: ManyOrNone[str] = option(
        f"One or more of: {MODEL_HELP} REGION=MODEL is for one tectonic region, and NAME=MODEL replaces a model of a "
        "logic tree. Default: the sources' logic tree, else ita18.",
        default=None,
        names=MODEL,
        is_labelled=True,
    )
    weights: ManyOrNone[float] = option(
        "Weights of the models, summing to 1 for each region. Default: equal.", default=None, low=0, high=1
    )
    quantiles: Many[float] = option(
        "Quantiles over the paths of a logic tree, or over several models.", default=(0.16, 0.5, 0.84), low=0, high=1
    )
    max_paths: int = option("Sample this many paths of a logic tree that has more.", default=500, low=2, high=100_000)
    seed: int = option("Seed of that sample.", default=0, low=0)
    investigation_time: float = option(
        "A logic tree's mean is over the chances in so many years.", default=1.0, low=0.01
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
    rupture: Literal["finite", "point"] = option("Size of the ruptures of areas and points.", default="finite")
    truncation: float = option(
        "Truncate the scatter at this many sigmas. 0 leaves none, and 99 all.", default=3.0, low=0
    )
    max_distance: float = option(
        "Leave out ruptures beyond this distance, km.", default=200.0, low=1, high=_MOST_REACH_KM
    )
    reach: Many[str] = option("That distance for one tectonic region, as REGION=KM.", default=())
    mesh_size: float | None = option(
        "Spacing of the ruptures on faults, km. Default: 1, or more on a large fault.", default=None, low=0.05, high=50
    )
    cell_size: float = option("Size of the cells that area sources are cut into, km.", default=2.0, low=0.25, high=50)
    alpha: float = option("Exponent of I_Np.", default=0.5, low=0, high=1)
    period_ratio: float = option("Sa_avg and I_Np average from T1 to this times T1.", default=2.0, low=1.01)
    averaged_periods: int = option("Number of periods in that average.", default=10, low=2, high=100)
    correlation: str = option(CORRELATION_HELP, default="baker-jayaram", names=CORRELATION)
    scheduler: str | None = option(SCHEDULER_HELP, default=None, is_stored=False)

    @classmethod
    def upgraded(cls, stored: dict[str, Any]) -> dict[str, Any]:
        is_one_name = isinstance(stored.get("sources"), str)  # which may hold a comma
        return stored | {"sources": [stored["sources"]]} if is_one_name else stored

    def stored(self) -> dict[str, Any]:
        return super().stored() | {"sources": self.sources[0] if len(self.sources) == 1 else self.sources}

    def weighted_models(self) -> dict[str, dict[str, float]]:
        """By label, which is empty for all regions, the names of the models with their weights."""
        models = self.model or ()
        by_label: dict[str, dict[str, float]] = {}
        for text, weight in zip(models, self.weights or [1.0] * len(models), strict=False):
            label, _, name = (word.strip() for word in text.rpartition("="))
            own = by_label.setdefault(label, {})
            own[name] = own.get(name, 0) + weight
        totals = {label: sum(own.values()) for label, own in by_label.items()}
        if self.weights is not None:
            sum_to_one = all(abs(total - 1) <= _WEIGHT_TOLERANCE for total in totals.values() or [sum(self.weights)])
            if len(self.weights) != max(len(models), 1) or not sum_to_one:
                each = "" if len(totals) < 2 else " within each region"
                raise ParameterError(
                    f"`weights` needs {max(len(models), 1)} values that sum to 1{each}, one for each model."
                )
        return {label: {name: one / totals[label] for name, one in own.items()} for label, own in by_label.items()}

    def reaches_km(self) -> dict[str, float]:
        """Of the regions that have their own."""
        found = {}
        for text in self.reach:
            region, _, distance = text.rpartition("=")
            if not (
                region and distance.strip().replace(".", "", 1).isdecimal() and 1 <= float(distance) <= _MOST_REACH_KM
            ):
                raise ParameterError(f'`reach` has "{text}". Give REGION=KM, with 1 to {_MOST_REACH_KM} km.')
            found[region.strip()] = float(distance)
        return found

    def check(self) -> None:
        check_box(self.box)
        self.weighted_models()
        self.reaches_km()
        if not (self.sites or self.box):
            raise ParameterError("The hazard needs sites. Give `sites` NAME or `box` W,S,E,N.")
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
    advice="quakehouse.analytics.hazard.advice:beside_the_code",
    corrections=(
        Correction(
            reason="it ignored the planes of its sources, or took a rupture's distance from that of its shadow",
            applies="quakehouse.analytics.hazard.study:had_rough_ruptures",
        ),
    ),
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
