"""The studies that select suites of records: for zones, and for conditional spectra."""

from typing import Literal

from quakehouse.analytics.ground_motion.kinds import CORRELATION, CORRELATION_HELP, MODEL
from quakehouse.analytics.hazard.kinds import ANY_HAZARD
from quakehouse.analytics.records.kinds import ScreeningParameters
from quakehouse.analytics.studies.kind import Correction, StudyKind
from quakehouse.analytics.studies.parameters import Many, ManyOrNone, option
from quakehouse.analytics.studies.roles import Role
from quakehouse.schema.errors import ParameterError

ZONING = Role(noun="zones study", study_kinds=("zones",))


class PoolParameters(ScreeningParameters):
    """Which records may be chosen."""

    site_class: Many[Literal["a", "b", "c", "d"]] = option(
        "Eurocode 8 classes by Vs30, in place of `min_vs30`.", default=()
    )
    min_vs30: float = option("Lowest Vs30 of a record's station, m/s.", default=0.0, low=0)
    mechanism: Many[Literal["normal", "reverse", "strike_slip"]] = option(
        "Mechanisms to use. Default: all.", default=()
    )
    pga_range: ManyOrNone[float] = option("Lowest and highest PGA before scaling, g.", default=None, low=0, length=2)
    magnitude_range: ManyOrNone[float] = option("Lowest and highest magnitude.", default=None, length=2)
    distance_range: ManyOrNone[float] = option("Least and greatest distance, km.", default=None, low=0, length=2)
    archives: Many[Literal["esm", "peer", "other"]] = option(
        "Archives to draw on. esm includes ITACA.", default=("esm", "peer", "other")
    )
    exclude_records: Many[str] = option("Records to leave out, by record_id.", default=())
    exclude_events: Many[str] = option("Events to leave out, by event_id.", default=())
    exclude_pulses: bool = option(
        "Leave out records that a flatfile flags as pulse-like, or whose waveform is.", default=False
    )
    component: Literal["larger", "h1", "h2", "rotd50", "geometric_mean"] | None = option(
        "The horizontal component to match. Default: as the method has it.", default=None
    )
    with_waveforms: bool = option("Use only records whose samples are in the warehouse.", default=False)
    usable_fraction: float = option(
        "Every period x the record's high-pass corner must be at most this.", default=0.8, low=0.01
    )
    max_scale: float = option("Scale records by at most this factor, up or down.", default=10.0, low=1)


class ZoneSuiteParameters(PoolParameters):
    """The defaults of the pool are those of Mascandola et al. (2020): unscaled records on rock."""

    zones: str = option("A zoning study.", names=ZONING)
    size: int = option("Records in a suite.", default=10, low=1, high=200)
    target: Literal["centroid", "envelope"] = option("The zone's spectrum to match.", default="centroid")
    below: float = option("The mean may fall this far below the target, as a fraction.", default=0.1, low=0.001, high=1)
    above: float = option("The mean may rise this far above it.", default=0.3, low=0.001)
    per_event: int | None = option("Most records of one event in a suite. Default: no limit.", default=None, low=1)
    match_scenarios: bool = option(
        "Leave out magnitude-distance bins that add nothing to the zone's hazard.", default=True
    )
    nodes: int = option("Work limit of the integer programme, in nodes of its search.", default=100, low=1)
    min_vs30: float = option("Lowest Vs30 of a record's station, m/s.", default=750.0, low=0)
    pga_range: ManyOrNone[float] = option(
        "Lowest and highest PGA before scaling, g.", default=(0.015, 0.5), low=0, length=2
    )
    max_scale: float = option(
        "Scale records by at most this factor, up or down. 1 leaves them unscaled.", default=1.0, low=1
    )


_MATCHED_PERIODS = (
    0.05, 0.07, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5, 0.6, 0.75, 0.8, 1.0, 1.2, 1.4, 1.8, 2.0, 2.5, 3.0,
)  # fmt: skip


def _check_scenario(magnitude: float, distance_km: float, vs30_m_s: float) -> None:
    """Catch values that are given in another order."""
    if not 3 <= magnitude <= 9.5 or vs30_m_s < 100:
        raise ParameterError(
            "`scenario` is out of range. Give magnitude, distance in km and Vs30 in m/s, such as 6.5,10,800."
        )


class ConditionalParameters(PoolParameters):
    """The target comes from the disaggregation of a hazard, or from one scenario."""

    period: float = option("Conditioning period, s.", low=0)
    im: Literal["sa", "sa_avg", "inp"] = option(
        "Conditioning measure. sa_avg and inp average as the hazard does, or from T to 2 T.", default="sa"
    )
    size: int = option("Records in a suite.", default=22, low=2, high=500)
    hazard: str | None = option("Hazard whose disaggregation gives the target.", default=None, names=ANY_HAZARD)
    site: str | None = option("The site of that hazard. Needed if it has more than one.", default=None)
    return_period: Many[float] = option(
        "One or more of its return periods, years: a suite for each.", default=(475.0,), low=1
    )
    scenario: ManyOrNone[float] = option(
        "MAG,KM,VS30 of one scenario, in place of a hazard.", default=None, low=0, length=3
    )
    level: ManyOrNone[float] = option(
        "One or more levels for that scenario, g: a suite for each.", default=None, low=1e-6
    )
    model: str | None = option(
        "Ground-motion model. Default: the hazard's models, else ita18.", default=None, names=MODEL
    )
    vs30: float | None = option(
        "Vs30 of the site, m/s. Default: the hazard's, else 800.", default=None, low=100, high=3000
    )
    rupture_mechanism: Literal["normal", "reverse", "strike_slip"] | None = option(
        "Mechanism of the target's ruptures. Default: unknown.", default=None
    )
    periods: Many[float] = option("Periods to match, s.", default=_MATCHED_PERIODS, low=0)
    method: Literal["cs", "cs-mr"] = option(
        "cs-mr also takes the records from the disaggregation's bins, in proportion.", default="cs"
    )
    weighting: Literal["occurrence", "exceedance"] = option(
        "Ruptures count by their chance of giving the level, or of exceeding it.", default="occurrence"
    )
    per_event: int | None = option("Most records of one event in a suite. Default: no limit.", default=None, low=1)
    keep: Many[str] = option("Records that must be in each suite, by record_id.", default=())
    sigma_weight: float = option("Weight of the misfit in sigma against that in the mean.", default=2.0, low=0)
    tolerance: float = option(
        "A suite is compatible within this of the target's mean and sigma, in ln units.", default=0.15, low=0.001
    )
    rounds: int = option("Restarts of the greedy search from its best suite.", default=200, low=0)
    correlation: str = option(CORRELATION_HELP, default="baker-jayaram", names=CORRELATION)
    seed: int = option("Seed of the random numbers.", default=0, low=0)

    def check(self) -> None:
        is_from_hazard = self.hazard and not self.scenario and not self.level
        is_from_scenario = self.scenario and self.level and not self.hazard
        if not (is_from_hazard or is_from_scenario):
            raise ParameterError("Give either `hazard` with `site` and `return_period`, or `scenario` with `level`.")
        if self.scenario:
            _check_scenario(*self.scenario)
        if self.method == "cs-mr" and not self.hazard:
            raise ParameterError('`method="cs-mr"` needs the bins of a disaggregation. Give `hazard`.')
        if self.im != "sa" and not self.period:
            raise ParameterError("Sa_avg and I_Np need a `period` above 0.")
        if self.method == "cs-mr" and (self.keep or self.per_event):
            raise ParameterError('`method="cs-mr"` fills its bins, and takes no `keep` or `per_event`.')
        if len(set(self.keep)) > self.size:
            raise ParameterError(f"`keep` names more records than `size`, which is {self.size}.")


SELECT_ZONES = StudyKind(
    name="select_zones",
    group="select",
    parameters=ZoneSuiteParameters,
    module="quakehouse.analytics.selection.zone_study",
    purpose="Select a suite of records for each zone.",
    example="suites --zones po4 --size 10",
    title="Zone suites",
    method="Mascandola et al. (2020), by integer programming",
    figures="quakehouse.web.figures.selection:suites",
    corrections=(Correction(reason="its verdict was for the zoning's periods alone, and not for those between"),),
)


SELECT_CONDITIONAL = StudyKind(
    name="select_conditional",
    group="select",
    parameters=ConditionalParameters,
    module="quakehouse.analytics.selection.conditional_study",
    purpose="Select suites that match a conditional spectrum, at one intensity level or many.",
    example="cs --period 0.26 --scenario 6.5,10,800 --level 0.5",
    title="Conditional suites",
    method="Šipčić et al. (2023)",
    figures="quakehouse.web.figures.selection:suites",
    corrections=(
        Correction(
            reason="it took OpenQuake's rupture distances for Joyner-Boore distances",
            applies="quakehouse.analytics.selection.conditional_inputs:has_rupture_distances",
        ),
        Correction(
            reason="its ruptures counted by their chance of exceeding the level, and not of giving it",
            applies="quakehouse.analytics.selection.conditional_inputs:is_from_hazard",
        ),
    ),
)
