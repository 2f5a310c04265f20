"""The study that selects records for a building code's spectrum."""

from dataclasses import replace
from functools import partial

import numpy as np

from quakehouse.analytics.hazard.kinds import ANY_HAZARD
from quakehouse.analytics.selection.code_grid import Seismicity, seismicity_at
from quakehouse.analytics.selection.site_inputs import Demand, SiteInputs, mean_scenario, read_site_inputs
from quakehouse.analytics.selection.site_kinds import GRID, USUAL_RANGE_S, CodeSuiteParameters
from quakehouse.analytics.selection.site_study import compute
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.schema import code_spectra
from quakehouse.schema.code_spectra import Shape
from quakehouse.schema.database.tables import column
from quakehouse.schema.errors import ParameterError
from quakehouse.schema.messages import some

__all__ = ["compute", "read"]

_YEARS_OF_LIMIT_STATES = (30, 2475)  # Annex A takes the nearer end for a return period beyond these
_FEWEST_IN_EC8 = 3
# Those that govern hazard in Italy, and those for which Eurocode 8 gives each type of spectrum.
_USUAL_MAGNITUDES = {("ntc2018", 1): (4.5, 7.0), ("ec8", 1): (5.5, np.inf), ("ec8", 2): (0.0, 5.5)}
_NAMES = {"ntc2018": "NTC 2018, 3.2.3.2", "ec8": "EN 1998-1:2004, 3.2.2"}
_RULES = {
    ("ntc2018", False): "The mean spectrum stays within {band} of the target (NTC 2018, 3.2.3.6).",
    (
        "ntc2018",
        True,
    ): "The mean SRSS spectrum of the pairs stays within {band} of the code's spectrum times {factor:.3f} "
    "(Circolare 2019, C3.2.3.6).",
    ("ec8", False): "The mean spectrum stays within {band} of the target, and the mean PGA reaches its PGA "
    "(EN 1998-1, 3.2.3.1.2 and 3.2.3.1.3). The code sets no upper limit.",
    (
        "ec8",
        True,
    ): "The mean spectrum of all horizontal components stays within {band} of the target, and their mean PGA "
    "reaches its PGA (EN 1998-1, 3.2.3.1.2 and 3.2.3.1.3). The code sets no upper limit.",
}


def _only_grid(reader: Reader) -> str:
    query = "select distinct name from store.current_loads where format = 'building-code grid' order by 1"
    names = column(reader.archive(), query)
    if len(names) != 1:
        remedy = f"Give `grid`, from {some(names)}" if names else "Load Annex B of D.M. 14/01/2008, or give `ag`"
        raise ParameterError(f"`at` needs one grid of the building code. {remedy}.", parameter="grid")
    return f"hazard:{names[0]}"


def _seismicity(reader: Reader, parameters: CodeSuiteParameters, years: float) -> Seismicity:
    if parameters.at is None:
        return Seismicity(parameters.ag or np.nan, parameters.f0 or np.nan, parameters.tc_star or np.nan, [])
    loaded = reader.stored(GRID, parameters.grid or _only_grid(reader))
    grid = loaded.rows("code_parameters", "site, longitude, latitude, return_period_yr, ag_g, f0, tc_s")
    if grid.empty:
        raise ParameterError(
            f'"{loaded.name}" is no grid of the building code. Use `select_target()`.', parameter="grid"
        )
    return seismicity_at(grid, parameters.at[0], parameters.at[1], years)


def _shapes(site: Seismicity, parameters: CodeSuiteParameters) -> tuple[Shape, Shape]:
    """Horizontal and vertical."""
    soil, topography = parameters.soil.lower(), parameters.topography
    if parameters.code == "ec8":
        return (
            code_spectra.ec8_horizontal(site.ag_g, parameters.spectrum_type, soil, topography),
            code_spectra.ec8_vertical(site.ag_g, parameters.spectrum_type, topography),
        )
    return (
        code_spectra.ntc_horizontal(site.ag_g, site.f0, site.tc_star_s, soil, topography),
        code_spectra.ntc_vertical(site.ag_g, site.f0, topography),
    )


def _demands(horizontal: Shape, vertical: Shape, parameters: CodeSuiteParameters) -> list[Demand]:
    def demand(label: str, shape: Shape, range_s: tuple[float, ...], combination: str) -> Demand:
        return Demand(
            label=label,
            spectrum_g=shape.at,
            shown_g=partial(shape.at, damping_percent=parameters.damping),
            range_s=range_s,
            corners_s=(shape.tb_s, shape.tc_s, shape.td_s),
            combination=combination,
            demands_pga=parameters.code == "ec8",
        )

    range_s, combination = parameters.range_or(USUAL_RANGE_S), "single"
    if range_s[1] > code_spectra.LONGEST_PERIOD_S:
        raise ParameterError(f"The codes' spectra end at {code_spectra.LONGEST_PERIOD_S:g} s. Shorten `period_range`.")
    if parameters.pairs or parameters.triples:
        combination = "srss" if parameters.code == "ntc2018" else "mean_h1_h2"
    if combination == "srss":
        factor = parameters.pair_factor
        horizontal = horizontal._replace(pga_g=factor * horizontal.pga_g, plateau_g=factor * horizontal.plateau_g)
    demands = [demand("horizontal", horizontal, range_s, combination)]
    return demands + [demand("vertical", vertical, parameters.vertical_range, "vertical")] * parameters.triples


def _basis(site: Seismicity, shape: Shape, years: float | None, parameters: CodeSuiteParameters) -> dict[str, str]:
    is_ntc = parameters.code == "ntc2018"
    basis = {"Code": _NAMES[parameters.code] + ("" if is_ntc else f", type {parameters.spectrum_type}")}
    if parameters.at:
        basis["Site"] = f"{parameters.at[0]:g}° E, {parameters.at[1]:g}° N, from the grid's nodes {some(site.nodes)}"
    if years:
        state = f"{str(parameters.limit_state).upper()}, life of {parameters.life:g} years, class of use {parameters.use_class}: "
        basis["Return period"] = f"{state if parameters.limit_state else ''}{years:g} years"
    shape_on_rock = f", F0 {site.f0:.3f}, Tc* {site.tc_star_s:.4f} s" if is_ntc else ""
    basis["On rock"] = f"ag {site.ag_g:.4f} g{shape_on_rock}"
    basis["Ground"] = (
        f"Soil {parameters.soil.upper()}, topography {parameters.topography.upper()}: S {shape.pga_g / site.ag_g:.3f}"
    )
    basis["Spectrum"] = (
        f"TB {shape.tb_s:.3f} s, TC {shape.tc_s:.3f} s, TD {shape.td_s:.3f} s, damping {parameters.damping:g}%"
    )
    rule = _RULES[parameters.code, parameters.pairs or parameters.triples]
    basis["Rule"] = rule.format(
        band=f"-{parameters.below:.0%} and +{parameters.above:.0%}", factor=parameters.pair_factor
    )
    return basis


def _doubts(site: Seismicity, years: float, parameters: CodeSuiteParameters) -> dict[str, str]:
    doubts = {}
    if years != parameters.years:
        doubts["return period"] = f"the limit state has {parameters.years:g} years, for which the code takes {years:g}"
    if len(site.nodes) == 3:
        doubts["grid"] = "the site is at the edge of the grid, so its values are from three nodes"
    if parameters.ag and (parameters.limit_state or parameters.return_period):
        doubts["ag"] = "`ag` is taken as that of the return period, and is not scaled"
    if parameters.damping != 5:
        doubts["damping"] = (
            "the records' spectra are for 5% damping, and are scaled to `damping` as the code's spectrum is"
        )
    is_wider = parameters.below > 0.1 or (parameters.code == "ntc2018" and parameters.above > 0.3)
    if is_wider or (parameters.code == "ec8" and parameters.size < _FEWEST_IN_EC8):
        doubts["rule"] = "`below`, `above` or `size` asks for less than the code does, so the verdict is not the code's"
    return doubts


def read(reader: Reader, parameters: CodeSuiteParameters) -> SiteInputs:
    years = parameters.years
    if parameters.limit_state and parameters.at:
        years = float(np.clip(years, *_YEARS_OF_LIMIT_STATES))
    site = _seismicity(reader, parameters, years)
    horizontal, vertical = _shapes(site, parameters)
    inputs = read_site_inputs(reader.archive(), parameters, _demands(horizontal, vertical, parameters))
    scenario = inputs.scenario
    if parameters.hazard and parameters.at and not scenario:
        scenario = mean_scenario(
            reader.stored(ANY_HAZARD, parameters.hazard), parameters.at[0], parameters.at[1], years
        )
        if scenario is None:
            raise ParameterError(
                f'"{parameters.hazard}" is not disaggregated near the site. Give `scenario`.', parameter="hazard"
            )
    stated_years = years if parameters.at or parameters.limit_state or parameters.return_period else None
    return replace(
        inputs,
        soil=parameters.soil.lower(),
        scenario=scenario,
        usual_magnitudes=_USUAL_MAGNITUDES[parameters.code, parameters.spectrum_type],
        return_period_yr=stated_years,
        basis=_basis(site, horizontal, stated_years, parameters),
        doubts=_doubts(site, years, parameters),
    )
