"""What the study of zone suites reads: each zone's spectrum and scenarios, and the pool of records."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.hazard.kinds import ANY_HAZARD
from quakehouse.analytics.hazard.lookup import BIN, Hazard
from quakehouse.analytics.hazard.sites import ROCK_VS30_M_S
from quakehouse.analytics.records.pool import Pool, read_pool
from quakehouse.analytics.selection.kinds import ZONING, ZoneSuiteParameters
from quakehouse.analytics.selection.periods import between_periods, checked_periods
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.names import LoadedSet, Study
from quakehouse.analytics.studies.results import Inputs
from quakehouse.schema.code_spectra import ntc_on_rock
from quakehouse.schema.database.tables import Connection, scalar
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


def _zoned_hazard(reader: Reader, zones: Study) -> Hazard | None:
    try:
        return reader.stored(ANY_HAZARD, zones.parameters.hazard)
    except UnknownNameError:  # it may have been dropped since
        return None


def _zoned_vs30(hazard: Hazard, zones: Study) -> float | None:
    """The median Vs30 of the zoned sites, if their hazard states it. The code's spectra are for rock."""
    query = """select median(coalesce(vs30_m_s, if(spectrum_type = 'code', ?, null))) from uniform_hazard_spectra
               where study = ? and return_period_yr = ?
                 and site in (select site from store.zone_members where study = ?)"""
    return scalar(hazard.con, query, ROCK_VS30_M_S, hazard.name_in_views, zones.parameters.return_period, zones.name)


def _code_nodes(hazard: Hazard | None, zones: Study) -> pd.DataFrame:
    """The zoned nodes with their ag, F0 and Tc*, if the hazard is the code's grid."""
    if not isinstance(hazard, LoadedSet):
        return pd.DataFrame()
    nodes = hazard.rows("code_parameters", "site, return_period_yr, ag_g, f0, tc_s")
    return nodes[nodes.return_period_yr == zones.parameters.return_period].merge(
        zones.rows("zone_members", "site, zone")
    )


def _at_checked_periods(con: Connection, targets: pd.DataFrame, nodes: pd.DataFrame, target: str) -> pd.DataFrame:
    """The targets between the zoning's periods too, from its first above 0: as the code has them, or else in log-log."""
    own_s = targets.columns.to_numpy(dtype=float)
    if not own_s.any():
        return targets
    corners_s = nodes.groupby("zone").tc_s.median() if len(nodes) else ()
    periods_s = np.union1d(own_s, checked_periods(con, own_s[own_s > 0][0], own_s[-1], corners_s))
    if nodes.empty:
        return pd.DataFrame(
            [between_periods(periods_s, own_s, row) for row in targets.to_numpy()], targets.index, periods_s
        )
    spectra_g = ntc_on_rock(nodes.ag_g.to_numpy(), nodes.f0.to_numpy(), nodes.tc_s.to_numpy(), periods_s)
    return pd.DataFrame(spectra_g, columns=periods_s).groupby(nodes.zone).agg("mean" if target == "centroid" else "max")


def read(reader: Reader, parameters: ZoneSuiteParameters) -> ZoneSuiteInputs:
    zones = reader.study(ZONING, parameters.zones)
    hazard, con = _zoned_hazard(reader, zones), reader.archive()
    targets = _at_checked_periods(
        con, _targets(zones, parameters.target), _code_nodes(hazard, zones), parameters.target
    )
    pool = read_pool(con, parameters, "larger", targets.columns.to_numpy(dtype=float))
    return ZoneSuiteInputs(
        targets=targets,
        bins=_contributing_bins(zones),
        return_period=zones.parameters.return_period,
        vs30_m_s=_zoned_vs30(hazard, zones) if hazard else None,
        pool=pool,
        uses_synthetic_records=pool.is_synthetic,
    )
