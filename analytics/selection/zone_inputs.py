"""What the study of zone suites reads: each zone's spectrum and scenarios, and the pool of records."""

from dataclasses import dataclass

import pandas as pd

from quakehouse.analytics.hazard.kinds import ANY_HAZARD
from quakehouse.analytics.hazard.lookup import BIN
from quakehouse.analytics.records.pool import Pool, read_pool
from quakehouse.analytics.selection.kinds import ZONING, ZoneSuiteParameters
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.names import Study
from quakehouse.analytics.studies.results import Inputs
from quakehouse.schema.database.tables import scalar
from quakehouse.schema.errors import StudyError, UnknownNameError

_TARGET_COLUMNS = {"centroid": "centroid_g", "envelope": "highest_g"}
_SCENARIO_PERIODS_S = (0.0, 2.0)  # at which Mascandola et al. (2020) disaggregate


@dataclass(frozen=True, kw_only=True)
class ZoneSuiteInputs(Inputs):
    targets: pd.DataFrame  # in g: a row for each zone, a column for each period
    bins: pd.DataFrame  # zone, and the edges of each magnitude-distance bin that contributes to its hazard
    return_period: float
    vs30_m_s: float | None  # of the zoned sites, where the hazard says
    pool: Pool


def _targets(zones: Study, target: str) -> pd.DataFrame:
    column = _TARGET_COLUMNS[target]
    ordinates = zones.rows("zone_spectra", f"zone, period_s, {column}")
    targets = ordinates.pivot(index="zone", columns="period_s", values=column)
    if not (targets > 0).all(axis=None):
        raise StudyError(
            f'A zone of "{zones.name}" has a spectrum of zero, which no record can match. Zone a smaller area.',
            parameter="zones",
        )
    return targets


def _contributing_bins(zones: Study) -> pd.DataFrame:
    """Those at PGA and 2 s if the hazard is disaggregated at both, or else those at any period."""
    bins = zones.rows("zone_scenarios", ", ".join(["zone", "period_s", *BIN]))
    if set(_SCENARIO_PERIODS_S) <= set(bins.period_s):
        bins = bins[bins.period_s.isin(_SCENARIO_PERIODS_S)]
    return bins[["zone", *BIN]].drop_duplicates()


def _zoned_vs30(reader: Reader, zones: Study) -> float | None:
    """The median Vs30 of the zoned sites, if their hazard is still there and states it."""
    try:
        hazard = reader.stored(ANY_HAZARD, zones.parameters.hazard)
    except UnknownNameError:
        return None
    query = """select median(vs30_m_s) from uniform_hazard_spectra
               where study = ? and return_period_yr = ?
                 and site in (select site from store.zone_members where study = ?)"""
    return scalar(hazard.con, query, hazard.name_in_views, zones.parameters.return_period, zones.name)


def read(reader: Reader, parameters: ZoneSuiteParameters) -> ZoneSuiteInputs:
    zones = reader.study(ZONING, parameters.zones)
    targets = _targets(zones, parameters.target)
    pool = read_pool(reader.archive(), parameters, "larger", targets.columns.to_numpy(dtype=float))
    return ZoneSuiteInputs(
        targets=targets,
        bins=_contributing_bins(zones),
        return_period=zones.parameters.return_period,
        vs30_m_s=_zoned_vs30(reader, zones),
        pool=pool,
        uses_synthetic_records=pool.is_synthetic,
    )
