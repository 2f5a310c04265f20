"""Gives each tectonic region its ground-motion models and its reach."""

import re
from dataclasses import dataclass, field

import pandas as pd

from quakehouse.analytics.ground_motion.kinds import DEFAULT_MODEL, MODEL
from quakehouse.analytics.ground_motion.lookup import find_model
from quakehouse.analytics.ground_motion.model import Model
from quakehouse.analytics.hazard.kinds import HazardParameters
from quakehouse.analytics.hazard.sources import SourceModel, region_key
from quakehouse.analytics.hazard.trees import BranchSet
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.names import BUILTIN_PREFIX
from quakehouse.schema.errors import ParameterError
from quakehouse.schema.messages import some

_BY_OPENQUAKE_NAME = {
    "AbrahamsonEtAl2015SInter": "bchydro16-interface",
    "AbrahamsonEtAl2015SSlab": "bchydro16-slab",
    "AkkarEtAlRjb2014": "akkar14",
    "AmbraseysEtAl1996": "ambraseys96",
    "ArroyoEtAl2010SInter": "arroyo10",
    "BindiEtAl2014Rjb": "bindi14",
    "BooreAtkinson2008": "ba08",
    "GarciaEtAl2005SSlab": "garcia05",
    "LanzanoEtAl2019_RJB_OMO": "ita18",
    "LanzanoEtAl2019_RUP_OMO": "ita18-rrup",
    "SabettaPugliese1996": "sabetta96",
    "SadighEtAl1997": "sadigh97",
}


@dataclass(frozen=True, kw_only=True)
class ModelBranchSet(BranchSet):
    """The alternative models of some regions. A path takes one of them for all those regions."""

    regions: tuple[str, ...]
    models: tuple[int, ...]  # each branch's number in GroundMotion.models
    is_for_any_region: bool = False


@dataclass(frozen=True, kw_only=True)
class GroundMotion:
    models: list[Model]
    full_names: list[str]  # of the models: spellings that can mean nothing else
    branch_sets: list[ModelBranchSet]
    reaches_km: dict[str, float]  # by region
    overruled: list[str]  # the regions whose logic tree gives way to a model for all regions
    nearest_km: dict[str, float] = field(default_factory=dict)  # by region: nearer ruptures do not count

    def branch_set_of(self, region: str) -> ModelBranchSet:
        return next(branch_set for branch_set in self.branch_sets if region in branch_set.regions)


def _class_name(value: str) -> str:
    """Of a tree's model, which may be written as [Name] with arguments."""
    return re.split(r"[\[\]\s]+", value.lstrip("["))[0]


def _tree_models(branches: pd.DataFrame, replacements: dict[str, str]) -> list[str | None]:
    """Our name for the model of each branch, if there is one. A model with arguments is another model."""
    names = []
    for branch in branches.itertuples():
        ours = _BY_OPENQUAKE_NAME.get(branch.value.strip("[]"))
        given = replacements.get(region_key(branch.branch)) or replacements.get(region_key(_class_name(branch.value)))
        names.append(given or (ours and BUILTIN_PREFIX + ours))
    return names


def _followed_tree(tree: pd.DataFrame, regions: list[str], replacements: dict[str, str]) -> dict[str, pd.DataFrame]:
    """By region, its branches with the names of our models."""
    tree = tree.assign(model=_tree_models(tree, replacements), key=tree.tectonic_region.map(region_key))
    followed = {region: tree[tree.key == region_key(region)] for region in regions}
    for region, branches in followed.items():
        if abs(branches.weight.sum() - 1) > 1e-6:
            fault = "several sets of models" if len(branches) else "no model"
            raise ParameterError(f'The logic trees have {fault} for "{region}". Add `model="{region}=MODEL"`.')
    unknown = [_class_name(value) for own in followed.values() for value in own.value[own.model.isna()]]
    if unknown := list(dict.fromkeys(unknown)):
        example = ",".join(f"{name}=MODEL" for name in unknown)
        raise ParameterError(
            f"The logic tree has the model {some(unknown, 20)}, which Quakehouse lacks, or has without those arguments. "
            f'Name what stands in, as `model="{example}"`, where MODEL is a builtin model or a loaded table.',
            parameter="model",
        )
    return followed


def _refuse_unknown_labels(parameter: str, labels: list[str], known: list[str], what: str) -> None:
    keys = set(map(region_key, known))
    if unknown := [label for label in labels if label and region_key(label) not in keys]:
        raise ParameterError(f'`{parameter}` names "{unknown[0]}", which is no {what}. Choose from {some(known, 20)}.')


def _reaches_km(regions: list[str], parameters: HazardParameters) -> dict[str, float]:
    given = parameters.reaches_km()
    _refuse_unknown_labels("reach", list(given), regions, "region of the sources")
    by_key = {region_key(region): reach_km for region, reach_km in given.items()}
    return {region: by_key.get(region_key(region), parameters.max_distance) for region in regions}


def read_ground_motion(reader: Reader, source_model: SourceModel, parameters: HazardParameters) -> GroundMotion:
    """A region takes the models that are given for it, else those given for all, else its tree's, else ITA18."""
    regions, tree = sorted(source_model.sources.tectonic_region.unique()), source_model.model_branches
    by_label = parameters.weighted_models()
    of_tree = [*dict.fromkeys(map(_class_name, tree.value)), *tree.branch] if len(tree) else []
    _refuse_unknown_labels("model", list(by_label), regions + of_tree, "region of the sources or model of their tree")
    by_key = {region_key(label): weighted for label, weighted in by_label.items()}
    if len(by_key) < len(by_label):
        raise ParameterError("`model` spells one region in two ways. Use one.")
    full_names: dict[str, Model] = {}

    def branch_set(
        name: str, covered: list[str], names: list[str], weights: list[float], **more: object
    ) -> ModelBranchSet:
        own = [reader.find(MODEL, text).full_name for text in names]
        full_names.update({full: find_model(reader, text) for full, text in zip(own, names, strict=True)})
        numbers = tuple(map(list(full_names).index, own))
        given = {"branches": tuple(full_names[full].name for full in own)} | more
        return ModelBranchSet(name=name, regions=tuple(covered), models=numbers, weights=tuple(weights), **given)  # type: ignore[arg-type]

    named = [region for region in regions if region_key(region) in by_key]
    others = [region for region in regions if region not in named]
    branch_sets = []
    for region in named:
        weighted = by_key[region_key(region)]
        branch_sets.append(branch_set(region, [region], list(weighted), list(weighted.values())))
    if others and len(tree) and "" not in by_label:
        if several := [label for label in by_label if label in of_tree and len(by_label[label]) > 1]:
            raise ParameterError(f"`model` replaces {several[0]} twice. Give it one model.")
        replacements = {key: next(iter(weighted)) for key, weighted in by_key.items()}
        for region, own in _followed_tree(tree, others, replacements).items():
            branch_sets.append(
                branch_set(region, [region], list(own.model), list(own.weight), branches=tuple(own.branch))
            )
    elif others:
        weighted = by_label.get("", {DEFAULT_MODEL: 1.0})
        branch_sets.append(branch_set("model", others, list(weighted), list(weighted.values()), is_for_any_region=True))
    return GroundMotion(
        models=list(full_names.values()),
        full_names=list(full_names),
        branch_sets=branch_sets,
        reaches_km=_reaches_km(regions, parameters),
        overruled=others if len(tree) and "" in by_label else [],
    )
