"""The study that selects records for a loaded spectrum, or for a site's uniform hazard spectrum."""

from dataclasses import replace
from functools import partial

import pandas as pd

from quakehouse.analytics.hazard.lookup import Hazard, hazard_rows, only_site
from quakehouse.analytics.selection import grounds
from quakehouse.analytics.selection.periods import between_periods
from quakehouse.analytics.selection.site_inputs import Demand, SiteInputs, mean_scenario, read_site_inputs
from quakehouse.analytics.selection.site_kinds import TARGET, USUAL_RANGE_S, USUAL_YEARS, TargetSuiteParameters
from quakehouse.analytics.selection.site_study import compute
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.schema.errors import ParameterError

__all__ = ["compute", "read"]

_SPECTRA = "uniform_hazard_spectra"


def _hazard_spectrum(hazard: Hazard, parameters: TargetSuiteParameters) -> pd.DataFrame:
    site = parameters.site or only_site(hazard, _SPECTRA)
    offered = hazard_rows(hazard, _SPECTRA, "distinct return_period_yr", site=site, im="sa").return_period_yr
    years = parameters.return_period or (offered[0] if len(offered) == 1 else USUAL_YEARS)
    columns = "period_s, sa_g, site, longitude, latitude, vs30_m_s, return_period_yr, spectrum_type"
    rows = hazard_rows(hazard, _SPECTRA, columns, site=site, im="sa", return_period_yr=years)
    if (rows.spectrum_type == "code").any():
        raise ParameterError(
            f'"{hazard.name}" is the code\'s grid, whose spectra are for soil A alone. Use `select_code()`.',
            parameter="target",
        )
    return rows


def _range_s(spectrum: pd.DataFrame, parameters: TargetSuiteParameters) -> tuple[float, ...]:
    first_s, last_s = spectrum.period_s.min(), spectrum.period_s.max()
    low_s, high_s = parameters.range_or((max(USUAL_RANGE_S[0], first_s), min(USUAL_RANGE_S[1], last_s)))
    if not first_s <= low_s < high_s <= last_s:
        raise ParameterError(f"The target runs from {first_s:g} to {last_s:g} s. Give a `period_range` within that.")
    return low_s, high_s


def read(reader: Reader, parameters: TargetSuiteParameters) -> SiteInputs:
    target = reader.stored(TARGET, parameters.target)
    is_hazard = target.kind != "target"
    spectrum = _hazard_spectrum(target, parameters) if is_hazard else target.rows("target_spectra", "period_s, sa_g")
    if not (spectrum.sa_g > 0).all():
        raise ParameterError("The target is zero at a period, which no record can match.", parameter="target")
    demand = Demand(
        label="horizontal",
        spectrum_g=partial(between_periods, known_s=spectrum.period_s.to_numpy(), known_g=spectrum.sa_g.to_numpy()),
        range_s=_range_s(spectrum, parameters),
        corners_s=spectrum.period_s,
        combination="mean_h1_h2" if parameters.pairs else "single",
    )
    inputs = read_site_inputs(reader.archive(), parameters, [demand])
    mean = "mean spectrum of all horizontal components" if parameters.pairs else "mean spectrum"
    basis = {
        "Target": f"{target.name_in_views}, taken as for 5% damping, and in log-log between its periods",
        "Rule": f"The {mean} stays within -{parameters.below:.0%} and +{parameters.above:.0%} of the target.",
    }
    if not is_hazard:
        return replace(inputs, soil=parameters.soil, basis=basis)
    site = spectrum.iloc[0]
    return replace(
        inputs,
        soil=parameters.soil or (None if pd.isna(site.vs30_m_s) else grounds.soil_of(site.vs30_m_s)),
        scenario=inputs.scenario or mean_scenario(target, site.longitude, site.latitude, site.return_period_yr),
        return_period_yr=site.return_period_yr,
        basis={"Site": f"{site.site}, uniform hazard at {site.return_period_yr:g} years"} | basis,
    )
