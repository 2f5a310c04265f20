"""The kinds of study. Each names its parameters, and the module that reads its inputs and computes it.

That module has `read(con, parameters) -> Inputs` and `compute(inputs, parameters) -> Results`.
"""

from dataclasses import dataclass

from quakehouse.analytics.catalogue.parameters import DeclusterParameters, RatesParameters
from quakehouse.analytics.city.parameters import CityParameters
from quakehouse.analytics.ground_motion.parameters import CalibrationParameters
from quakehouse.analytics.hazard.parameters import HazardParameters, TransferParameters
from quakehouse.analytics.options import Parameters
from quakehouse.analytics.selection.parameters import ConditionalParameters, ZoneSuiteParameters
from quakehouse.analytics.sequences.parameters import OmoriParameters, PairParameters, SequenceParameters
from quakehouse.analytics.stations.parameters import StationParameters
from quakehouse.analytics.zones.parameters import ZoneParameters


@dataclass(frozen=True)
class Kind:
    parameters: type[Parameters]
    module: str


KINDS = {
    "stations": Kind(StationParameters, "stations.study"),
    "calibrate": Kind(CalibrationParameters, "ground_motion.calibration"),
    "decluster": Kind(DeclusterParameters, "catalogue.decluster_study"),
    "rates": Kind(RatesParameters, "catalogue.rates_study"),
    "hazard": Kind(HazardParameters, "hazard.study"),
    "transfer": Kind(TransferParameters, "hazard.transfer_study"),
    "zones": Kind(ZoneParameters, "zones.study"),
    "select_zones": Kind(ZoneSuiteParameters, "selection.zone_study"),
    "select_conditional": Kind(ConditionalParameters, "selection.conditional_study"),
    "sequences": Kind(SequenceParameters, "sequences.study"),
    "pairs": Kind(PairParameters, "sequences.pair_study"),
    "omori": Kind(OmoriParameters, "sequences.omori_study"),
    "city": Kind(CityParameters, "city.study"),
}
