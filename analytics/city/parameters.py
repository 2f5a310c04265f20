"""Parameters of the city study."""

from dataclasses import dataclass

from quakehouse.analytics.options import Parameters, option, scheduler_option
from quakehouse.schema.messages import QuakehouseError


@dataclass(frozen=True, kw_only=True)
class CityParameters(Parameters):
    buildings: str = option(..., "A loaded inventory.")
    record: tuple[str, ...] = option((), "A record with a waveform, or several that shake the city in turn.")
    magnitude: tuple[float, ...] = option((), "Moment magnitude: one, or one for each record.", low=3, high=9)
    epicentre: tuple[float, ...] = option((), "LON,LAT: one pair, or one for each record.", low=-180, high=180)
    mechanism: str | None = option(
        None, "Style of faulting. Default: unspecified.", choices=("normal", "reverse", "strike_slip")
    )
    sequences: str | None = option(None, "A sequences study, in place of --record, --magnitude and --epicentre.")
    sequence: int = option(1, "Which of its sequences shakes the city.", low=1)
    scale_period: float = option(
        0.0, "Scale the records to the model's Sa at this period, s. 0 is PGA.", low=0, high=10
    )
    vs30: float = option(800.0, "Vs30 where neither the inventory nor the grid gives one, m/s.", low=100, high=3000)
    vs30_grid: str | None = option(None, "A loaded list of sites with Vs30. Each building takes the nearest.")
    grid_reach: float = option(2.0, "A grid point counts within this distance of a building, km.", low=0)
    hazard_level: str = option(
        "medium", "The hazard that the frames were designed for.", choices=("low", "medium", "high")
    )
    year: int = option(2025, "Year of the earthquake, for the ageing of materials.", low=1900, high=2200)
    samples: int = option(100, "Monte Carlo samples for each building.", low=1, high=10_000)
    beta: float = option(0.0, "Unloading stiffness is k x ductility^-beta. 0.4 is the classic rule.", low=0, high=1)
    damping: float = option(0.05, "Viscous damping, as a fraction of critical.", low=0, high=0.5)
    delay_days: float = option(0.0, "Time before repairs start, days.", low=0)
    horizon_days: int = option(
        365, "The resilience index is the mean functionality over this time.", low=1, high=36_500
    )
    histories: tuple[str, ...] = option((), "Buildings whose first sample's time history is stored, by building_id.")
    backbones: int = option(3, "Samples of each building whose backbones are stored.", low=0)
    seed: int = option(0, "Seed of the random numbers.", low=0)
    scheduler: str | None = scheduler_option()

    def check(self) -> None:
        given = (self.record, self.magnitude, self.epicentre)
        if any(given) if self.sequences else not all(given):
            raise QuakehouseError("Give either --record with --magnitude and --epicentre, or --sequences alone.")
        if self.sequences:
            return
        if len(self.magnitude) not in (1, len(self.record)):
            raise QuakehouseError(f"--magnitude has {len(self.magnitude)} values. Give one, or one for each record.")
        if len(self.epicentre) not in (2, 2 * len(self.record)) or max(map(abs, self.epicentre[1::2])) > 90:
            raise QuakehouseError("--epicentre is not LON,LAT in degrees. Give one pair, or one for each record.")

    def upstream(self) -> tuple[str | None, ...]:
        return (self.sequences,)
