"""The city study: damage to the buildings of an inventory."""

from typing import Literal

from quakehouse.analytics.sequences.kinds import SEQUENCES_STUDY
from quakehouse.analytics.studies.kind import StudyKind
from quakehouse.analytics.studies.parameters import SCHEDULER_HELP, Many, Parameters, option
from quakehouse.analytics.studies.roles import Role
from quakehouse.schema.errors import ParameterError

BUILDINGS = Role(noun="inventory of buildings", load_kinds=("buildings",))
VS30_GRID = Role(noun="list of sites", load_kinds=("sites",))


class CityParameters(Parameters):
    buildings: str = option("A loaded inventory.", names=BUILDINGS)
    record: Many[str] = option("A record with a waveform, or several that shake the city in turn.", default=())
    magnitude: Many[float] = option("Moment magnitude: one, or one for each record.", default=(), low=3, high=9)
    epicentre: Many[float] = option("LON,LAT: one pair, or one for each record.", default=(), low=-180, high=180)
    mechanism: Literal["normal", "reverse", "strike_slip"] | None = option(
        "Style of faulting. Default: unspecified.", default=None
    )
    sequences: str | None = option(
        "A sequences study, in place of `record`, `magnitude` and `epicentre`.", default=None, names=SEQUENCES_STUDY
    )
    sequence: int = option("Which of its sequences shakes the city.", default=1, low=1)
    scale_period: float = option(
        "Scale the records to the model's Sa at this period, s. 0 is PGA.", default=0.0, low=0, high=10
    )
    vs30: float = option(
        "Vs30 where neither the inventory nor the grid gives one, m/s.", default=800.0, low=100, high=3000
    )
    vs30_grid: str | None = option(
        "A loaded list of sites with Vs30. Each building takes the nearest.", default=None, names=VS30_GRID
    )
    grid_reach: float = option("A grid point counts within this distance of a building, km.", default=2.0, low=0)
    hazard_level: Literal["low", "medium", "high"] = option(
        "The hazard that the frames were designed for.", default="medium"
    )
    year: int = option("Year of the earthquake, for the ageing of materials.", default=2025, low=1900, high=2200)
    samples: int = option("Monte Carlo samples for each building.", default=100, low=1, high=10_000)
    beta: float = option(
        "Unloading stiffness is k x ductility^-beta. 0.4 is the classic rule.", default=0.0, low=0, high=1
    )
    damping: float = option("Viscous damping, as a fraction of critical.", default=0.05, low=0, high=0.5)
    delay_days: float = option("Time before repairs start, days.", default=0.0, low=0)
    horizon_days: int = option(
        "The resilience index is the mean functionality over this time.", default=365, low=1, high=36_500
    )
    histories: Many[str] = option("Buildings whose first sample's time history is stored, by building_id.", default=())
    backbones: int = option("Samples of each building whose backbones are stored.", default=3, low=0)
    seed: int = option("Seed of the random numbers.", default=0, low=0)
    scheduler: str | None = option(SCHEDULER_HELP, default=None, is_stored=False)

    def check(self) -> None:
        earthquake = (self.record, self.magnitude, self.epicentre)
        is_from_sequence = self.sequences and not any(earthquake)
        is_from_records = all(earthquake) and not self.sequences
        if not (is_from_sequence or is_from_records):
            raise ParameterError("Give either `record` with `magnitude` and `epicentre`, or `sequences` alone.")
        if is_from_records:
            self._check_earthquakes()

    def _check_earthquakes(self) -> None:
        n_records = len(self.record)
        if len(self.magnitude) not in (1, n_records):
            raise ParameterError(f"`magnitude` has {len(self.magnitude)} values. Give one, or one for each record.")
        latitudes = self.epicentre[1::2]
        if len(self.epicentre) not in (2, 2 * n_records) or any(abs(latitude) > 90 for latitude in latitudes):
            raise ParameterError("`epicentre` is not LON,LAT in degrees. Give one pair, or one for each record.")


CITY = StudyKind(
    name="city",
    parameters=CityParameters,
    module="quakehouse.analytics.city.study",
    purpose="Shake every building of an inventory, and estimate damage, repair cost and recovery.",
    example="quake --buildings turin --record RSN284 --magnitude 6 --epicentre 7.5,45",
    title="City damage",
    method="Marasco et al. (2017), with FEMA Hazus",
    figures="quakehouse.web.figures.city:section",
)
