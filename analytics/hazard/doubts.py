"""What a hazard study tells its user about its assumptions. Each function gives its notes by subject."""

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.model import Model
from quakehouse.analytics.hazard.regions import GroundMotion
from quakehouse.analytics.hazard.sites import ROCK_VS30_M_S
from quakehouse.analytics.hazard.sources import SourceModel
from quakehouse.schema.messages import some
from quakehouse.schema.scaling_laws import SCALING_LAWS
from quakehouse.schema.units import Floats

_DEEPEST_CRUST_KM = 35
# Of these, the last that a region's name matches counts.
_REGION_WORDS = {
    "volcano": "volcan",
    "subduction": "subduction|deep",
    "interface": "interface|interplate",
    "slab": "slab",
}
_SETTING_NAMES = {"crust": "shallow crust", "interface": "subduction interfaces", "slab": "subducting slabs"}
_WIDEST_LEVEL_STEP = 1.7  # which lowers a spectrum by a few percent


def of_model(model: Model, magnitudes: Floats, reach_km: float, vs30_m_s: Floats) -> dict[str, str]:
    doubts = {}
    if excess := model.beyond_validity(magnitudes, reach_km):
        doubts[f"model {model.name}"] = excess
    if excess := model.beyond_vs30(vs30_m_s):
        doubts[f"Vs30 in {model.name}"] = excess
    if not model.uses_vs30 and (vs30_m_s != ROCK_VS30_M_S).any():
        doubts[f"Vs30 in {model.name}"] = f"{model.name} takes no Vs30, so the sites' values do not affect it"
    if model.component == "larger_horizontal":
        doubts["component"] = f"{model.name} predicts the larger horizontal component, which lies above RotD50"
    return doubts


def _settings(sources: pd.DataFrame) -> pd.Series:
    """Each source's setting, by its region's name and its depth. It is subduction if it may be interface or slab."""
    settings = pd.Series("crust", sources.index).mask(sources.depths_km.map(np.mean) > _DEEPEST_CRUST_KM, "subduction")
    for setting, pattern in _REGION_WORDS.items():
        settings = settings.mask(sources.tectonic_region.str.contains(pattern, case=False), setting)
    return settings


def of_regions(sources: pd.DataFrame, ground_motion: GroundMotion) -> dict[str, str]:
    """Of the models that are applied to another kind of region than their own."""
    doubts, settings = {}, _settings(sources)
    for branch_set in ground_motion.branch_sets:
        for model in (ground_motion.models[number] for number in branch_set.models):
            made_for = model.region or ("crust" if branch_set.is_for_any_region else None)
            fitting = {made_for} if made_for == "crust" else {made_for, "subduction"}
            others = sources[sources.tectonic_region.isin(branch_set.regions) & ~settings.isin(fitting)]
            if made_for and len(others) and (model.region or (settings == "crust").any()):
                doubts[f"sources of {made_for} models" if made_for != "crust" else "sources"] = (
                    f"the models are for {_SETTING_NAMES[made_for]}, but are also applied to the sources "
                    f'{some(others.source_id)}. `model="{others.tectonic_region.iloc[0]}=MODEL"` gives a region its own'
                )
    if ground_motion.overruled:
        doubts["logic tree"] = f"`model` takes the place of the logic tree's models for {some(ground_motion.overruled)}"
    return doubts


def of_sources(sources: pd.DataFrame, model: SourceModel) -> dict[str, str]:
    doubts = {}
    if model.empty_zones:
        doubts["rates"] = f"the rates of the zones {some(model.empty_zones)} rest on no event, and may be far too low"
    if model.without_planes:
        doubts["planes"] = (
            f"an earlier release read {some(model.without_planes)} without its planes and scaling laws, which may "
            "move the hazard by a third. Drop it, and load it again"
        )
    if unknown := sorted(set(sources.scaling_law.dropna()) - SCALING_LAWS.keys()):
        doubts["scaling"] = f"the scaling law {some(unknown)} is not known, and Wells and Coppersmith (1994) stands in"
    return doubts


def of_levels(levels_g: Floats) -> dict[str, str]:
    widest_step = np.max(levels_g[1:] / levels_g[:-1])
    if widest_step <= _WIDEST_LEVEL_STEP:
        return {}
    return {
        "levels": f"`levels` are up to {widest_step:.2g} times apart, so the spectra read between them are too low. "
        "Give closer ones"
    }
