"""Parameters of the selection studies."""

from dataclasses import dataclass

from quakehouse.analytics.options import Parameters, option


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
