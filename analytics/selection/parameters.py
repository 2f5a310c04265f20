"""Parameters of the selection studies."""

from dataclasses import dataclass

from quakehouse.analytics.ground_motion.parameters import CORRELATION_HELP, study_behind
from quakehouse.analytics.options import Parameters, option
from quakehouse.schema.messages import QuakehouseError


@dataclass(frozen=True, kw_only=True)
class PoolParameters(Parameters):
    """Which records may be chosen."""

    site_class: tuple[str, ...] = option(
        (), "Eurocode 8 classes by Vs30, in place of --min-vs30.", choices=("a", "b", "c", "d")
    )
    min_vs30: float = option(0.0, "Lowest Vs30 of a record's station, m/s.", low=0)
    mechanism: tuple[str, ...] = option(
        (), "Mechanisms to use. Default: all.", choices=("normal", "reverse", "strike_slip")
    )
    pga_range: tuple[float, ...] | None = option(None, "Lowest and highest PGA before scaling, g.", low=0, length=2)
    magnitude_range: tuple[float, ...] | None = option(None, "Lowest and highest magnitude.", length=2)
    distance_range: tuple[float, ...] | None = option(None, "Least and greatest distance, km.", low=0, length=2)
    archives: tuple[str, ...] = option(
        ("esm", "peer"), "Archives to draw on. esm includes ITACA.", choices=("esm", "peer")
    )
    exclude_records: tuple[str, ...] = option((), "Records to leave out, by record_id.")
    with_waveforms: bool = option(False, "Use only records whose samples are in the warehouse.")
    usable_fraction: float = option(0.8, "Every period x the record's high-pass corner must be at most this.", low=0.01)
    max_scale: float = option(10.0, "Scale records by at most this factor, up or down.", low=1)


@dataclass(frozen=True, kw_only=True)
class ZoneSuiteParameters(PoolParameters):
    zones: str = option(..., "A zoning study.")
    size: int = option(10, "Records in a suite.", low=1, high=200)
    target: str = option("centroid", "The zone's spectrum to match.", choices=("centroid", "envelope"))
    below: float = option(0.1, "The mean may fall this far below the target, as a fraction.", low=0.001, high=1)
    above: float = option(0.3, "The mean may rise this far above it.", low=0.001)
    per_event: int | None = option(None, "Most records of one event in a suite. Default: no limit.", low=1)
    match_scenarios: bool = option(True, "Leave out magnitude-distance bins that add nothing to the zone's hazard.")
    nodes: int = option(100, "Work limit of the integer programme, in nodes of its search.", low=1)
    min_vs30: float = option(750.0, "Lowest Vs30 of a record's station, m/s.", low=0)
    pga_range: tuple[float, ...] | None = option(
        (0.015, 0.5), "Lowest and highest PGA before scaling, g.", low=0, length=2
    )
    max_scale: float = option(1.0, "Scale records by at most this factor, up or down. 1 leaves them unscaled.", low=1)

    def upstream(self) -> tuple[str, ...]:
        return (self.zones,)


_MATCHED_PERIODS = (
    0.05,
    0.07,
    0.1,
    0.15,
    0.2,
    0.25,
    0.3,
    0.35,
    0.4,
    0.5,
    0.6,
    0.75,
    0.8,
    1.0,
    1.2,
    1.4,
    1.8,
    2.0,
    2.5,
    3.0,
)


@dataclass(frozen=True, kw_only=True)
class ConditionalParameters(PoolParameters):
    period: float = option(..., "Conditioning period, s.", low=0)
    im: str = option(
        "sa", "Conditioning measure. sa_avg averages as the hazard does, or from T to 2 T.", choices=("sa", "sa_avg")
    )
    size: int = option(22, "Records in a suite.", low=2, high=500)
    hazard: str | None = option(None, "Hazard whose disaggregation gives the target.")
    site: str | None = option(None, "The site of that hazard. Needed if it has more than one.")
    return_period: tuple[float, ...] = option(
        (475.0,), "One or more of its return periods, years: a suite for each.", low=1
    )
    scenario: tuple[float, ...] | None = option(
        None, "MAG,KM,VS30 of one scenario, in place of a hazard.", low=0, length=3
    )
    level: tuple[float, ...] | None = option(
        None, "One or more levels for that scenario, g: a suite for each.", low=1e-6
    )
    model: str | None = option(None, "Ground-motion model. Default: the hazard's models, else ita18.")
    vs30: float | None = option(None, "Vs30 of the site, m/s. Default: the hazard's, else 800.", low=100, high=3000)
    rupture_mechanism: str | None = option(
        None, "Mechanism of the target's ruptures. Default: unknown.", choices=("normal", "reverse", "strike_slip")
    )
    periods: tuple[float, ...] = option(_MATCHED_PERIODS, "Periods to match, s.", low=0)
    method: str = option(
        "cs", "cs-mr also takes the records from the disaggregation's bins, in proportion.", choices=("cs", "cs-mr")
    )
    sigma_weight: float = option(2.0, "Weight of the misfit in sigma against that in the mean.", low=0)
    tolerance: float = option(
        0.15, "A suite is compatible within this of the target's mean and sigma, in ln units.", low=0.001
    )
    rounds: int = option(200, "Restarts of the greedy search from its best suite.", low=0)
    correlation: str = option("baker-jayaram", CORRELATION_HELP)
    seed: int = option(0, "Seed of the random numbers.", low=0)

    def check(self) -> None:
        if bool(self.hazard) == bool(self.scenario) or bool(self.scenario) != bool(self.level):
            raise QuakehouseError("Give either --hazard with --site and --return-period, or --scenario with --level.")
        if self.scenario and not (3 <= self.scenario[0] <= 9.5 and self.scenario[2] >= 100):
            raise QuakehouseError(
                "--scenario is out of range. Give magnitude, distance in km and Vs30 in m/s, such as 6.5,10,800."
            )
        if self.method == "cs-mr" and not self.hazard:
            raise QuakehouseError("--method cs-mr needs the bins of a disaggregation. Give --hazard.")
        if self.im == "sa_avg" and not self.period:
            raise QuakehouseError("Sa_avg needs a --period above 0.")

    def upstream(self) -> tuple[str | None, ...]:
        return (self.hazard, study_behind(self.model or ""), self.correlation.partition(":")[2])
