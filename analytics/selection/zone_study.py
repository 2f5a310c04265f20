"""The study that gives each zone a suite (Mascandola et al. 2020, section 4)."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.hazard.kinds import ANY_HAZARD
from quakehouse.analytics.hazard.lookup import BIN_EDGES
from quakehouse.analytics.records.pool import Pool, in_bins, read_pool
from quakehouse.analytics.selection.integer_programme import best_suite, complies
from quakehouse.analytics.selection.kinds import ZONING, ZoneSuiteParameters
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.names import Study
from quakehouse.analytics.studies.results import Inputs, Results, findings, warnings
from quakehouse.schema.database.tables import scalar
from quakehouse.schema.errors import StudyError, UnknownNameError
from quakehouse.schema.messages import count, log, some
from quakehouse.schema.units import Floats

_SCENARIO_PERIODS = (0.0, 2.0)


@dataclass(frozen=True, kw_only=True)
class ZoneSuiteInputs(Inputs):
    targets: pd.DataFrame  # a row per zone, a column per period
    bins: pd.DataFrame  # by zone, those that contribute
    return_period: float
    vs30_m_s: float | None  # of the zoned sites, where the hazard says
    pool: Pool


def _zoned_vs30(reader: Reader, zones: Study) -> float | None:
    """The median Vs30 of the zoned sites, if their hazard is still there and states it."""
    query = """select median(vs30_m_s) from uniform_hazard_spectra where study = ? and return_period_yr = ?
               and site in (select site from store.zone_members where study = ?)"""
    with suppress(UnknownNameError):
        hazard = reader.stored(ANY_HAZARD, zones.parameters.hazard)
        return scalar(hazard.con, query, hazard.name_in_views, zones.parameters.return_period, zones.name)
    return None


def read(reader: Reader, parameters: ZoneSuiteParameters) -> ZoneSuiteInputs:
    zones = reader.study(ZONING, parameters.zones)
    spectrum = "centroid_g" if parameters.target == "centroid" else "highest_g"
    targets = zones.rows("zone_spectra", f"zone, period_s, {spectrum}").pivot(
        index="zone", columns="period_s", values=spectrum
    )
    if not (targets > 0).all(axis=None):
        raise StudyError(
            f'A zone of "{zones.name}" has a spectrum of zero, which no record can match. Zone a smaller area.'
        )
    bins = zones.rows("zone_scenarios", ", ".join(["zone", "period_s", *BIN_EDGES]))
    if set(_SCENARIO_PERIODS) <= set(bins.period_s):
        bins = bins[bins.period_s.isin(_SCENARIO_PERIODS)]
    pool = read_pool(reader.archive(), parameters, "larger", targets.columns.to_numpy(dtype=float))
    return ZoneSuiteInputs(
        targets=targets,
        bins=bins[["zone", *BIN_EDGES]].drop_duplicates(),
        return_period=zones.parameters.return_period,
        vs30_m_s=_zoned_vs30(reader, zones),
        pool=pool,
        uses_synthetic_records=pool.is_synthetic,
    )


def _blocker(ratios: Floats, periods_s: Floats, parameters: ZoneSuiteParameters) -> str:
    worst = np.maximum((1 - ratios) / parameters.below, (ratios - 1) / parameters.above).argmax()
    side, limit = ("below", parameters.below) if ratios[worst] < 1 else ("above", parameters.above)
    return f"At {periods_s[worst]:g} s the mean is {abs(ratios[worst] - 1):.1%} {side} the target, and `{side}` allows {limit:.1%}."


def compute(inputs: ZoneSuiteInputs, parameters: ZoneSuiteParameters) -> Results:
    pool, size, per_event = inputs.pool, parameters.size, parameters.per_event or parameters.size
    yield findings("left_out", pool.left_out.subject, pool.left_out.reason)
    if (
        inputs.vs30_m_s
        and abs(np.log2((typical := pool.records.vs30_m_s.astype(float).median()) / inputs.vs30_m_s)) > 1
    ):
        yield warnings(
            {
                "ground": f"the hazard is for Vs30 {inputs.vs30_m_s:.0f} m/s, but the records are from about {typical:.0f}. Give `site_class`"
            }
        )
    failing = []
    for zone, target in zip(inputs.targets.index, inputs.targets.to_numpy(), strict=True):
        log.info(f"Choosing the suite of zone {zone}")
        bins = inputs.bins[inputs.bins.zone == zone]
        rows = np.flatnonzero(
            in_bins(pool.records, bins).any(axis=1)
            if parameters.match_scenarios and len(bins)
            else np.ones(len(pool.records))
        )
        tally = pool.tally(
            **{"its magnitude and distance add nothing to the zone's hazard": len(pool.records) - len(rows)}
        )
        events = pd.factorize(pool.records.event_id.iloc[rows])[0]
        if (available := int(np.minimum(np.bincount(events), per_event).sum())) < size:
            limited = f", of which `per_event` allows {available}" if available < len(rows) else ""
            raise StudyError(
                f"Zone {zone} needs {size} records and has {len(rows)}{limited}. {tally}. Loosen a limit, or load more records."
            )
        ratios = pool.spectra[rows] / target
        scales = np.exp(-np.log(ratios).mean(axis=1)).clip(1 / parameters.max_scale, parameters.max_scale)
        ratios *= scales[:, None]
        chosen = best_suite(ratios, size, events, per_event, parameters.below, parameters.above, parameters.nodes)
        if chosen is None:
            raise StudyError(f"No suite was found for zone {zone} within `nodes` {parameters.nodes}. Raise it.")
        mean = ratios[chosen].mean(axis=0)
        is_compatible = complies(mean, parameters.below, parameters.above)
        failing += [] if is_compatible else [f"zone {zone}. {_blocker(mean, pool.periods_s, parameters)}"]
        records = pool.rows(rows[chosen], scales[chosen])
        notes = [
            f"Matched on {some(sorted(records.component.unique()))}, from {pool.periods_s.min():g} to {pool.periods_s.max():g} s."
        ]
        notes += [] if len(bins) else ["The hazard has no disaggregation, so any magnitude and distance is allowed."]
        notes += [] if is_compatible else [_blocker(mean, pool.periods_s, parameters), f"{tally}."]
        yield "suite_records", records.assign(suite=zone)
        yield (
            "suite_spectra",
            pd.DataFrame(
                {
                    "suite": zone,
                    "period_s": pool.periods_s,
                    "target_g": target,
                    "mean_g": mean * target,
                    "sigma_ln": pd.DataFrame(np.log(ratios[chosen])).std(),
                    "lower_g": (1 - parameters.below) * target,
                    "upper_g": (1 + parameters.above) * target,
                }
            ),
        )
        suite = {
            "suite": zone,
            "label": f"zone {zone}",
            "n_records": size,
            "n_candidates": len(rows),
            "is_compatible": is_compatible,
        }
        yield (
            "suites",
            pd.DataFrame([suite]).assign(
                error=np.abs(mean - 1).max(), note=" ".join(notes), return_period_yr=inputs.return_period
            ),
        )
    done = f"{len(inputs.targets) - len(failing)} of {count(len(inputs.targets), 'suite')} of {size} records comply."
    return " ".join([done, *(f"NOT compliant: {text}" for text in failing)])
