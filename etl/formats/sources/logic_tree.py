"""OpenQuake's logic trees, of source models or of ground-motion models."""

from xml.etree.ElementTree import Element

import pandas as pd

from quakehouse.etl.files.paths import InputFile
from quakehouse.etl.formats.batch import Batch, FileFormat
from quakehouse.etl.formats.sources._elements import attribute, finite, top_elements, within
from quakehouse.etl.formats.sources._geometry import BadSource
from quakehouse.etl.tables import ReadOptions
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.messages import some

OF_SOURCES, OF_MODELS = "logic tree of sources", "logic tree of ground motion"
NAMING_FILES = ("sourceModel", "extendModel")
_GROUND_MOTION = "gmpeModel"
# The uncertainties that change Gutenberg-Richter laws, each with how many numbers a branch gives.
_CHANGES = {"abGRAbsolute": 2, "maxMagGRAbsolute": 1, "bGRRelative": 1, "maxMagGRRelative": 1}
_WEIGHT_TOLERANCE = 1e-3


def _value(branch: Element, uncertainty: str) -> str:
    words = "".join(text for model in within(branch, "uncertaintyModel") for text in model.itertext()).split()
    if uncertainty == _GROUND_MOTION:  # whose arguments may be attributes
        words += [f"{key}={value}" for model in within(branch, "uncertaintyModel") for key, value in model.items()]
    if not words or len(words) != _CHANGES.get(uncertainty, len(words)):
        raise BadSource(f'its branch {branch.get("branchID")} has the uncertaintyModel "{" ".join(words)}"')
    return " ".join(str(finite(word)) if uncertainty in _CHANGES else word for word in words)


def _weight(branch: Element) -> float:
    weights = within(branch, "uncertaintyWeight")
    if len(weights) != 1:
        raise BadSource("each branch needs one weight, for all intensity measures")
    return finite(weights[0].text or "")


def _branches(branch_set: Element, name: str) -> list[dict[str, object]]:
    uncertainty, supported = attribute(branch_set, "uncertaintyType"), [*NAMING_FILES, *_CHANGES, _GROUND_MOTION]
    if uncertainty not in supported:
        raise BadSource(f"the uncertainty {uncertainty} is not supported, but only {some(supported, 9)}")
    if uncertainty == _GROUND_MOTION:
        attribute(branch_set, "applyToTectonicRegionType")
    branches = within(branch_set, "logicTreeBranch")
    weights, ids = list(map(_weight, branches)), [attribute(branch, "branchID") for branch in branches]
    if abs(sum(weights) - 1) > _WEIGHT_TOLERANCE or min(weights) < 0:
        raise BadSource(f"its weights are negative, or sum to {sum(weights):g} and not to 1")
    if len(set(ids)) < len(ids):
        raise BadSource("two of its branches have one id")
    shared = {
        "branch_set": name,
        "uncertainty": uncertainty,
        "tectonic_region": branch_set.get("applyToTectonicRegionType"),
        "source_type": branch_set.get("applyToSourceType"),
        "source_ids": branch_set.get("applyToSources", "").split(),
        "parent_branches": [parent for parent in branch_set.get("applyToBranches", "").split() if parent != "ALL"],
    }
    return [
        shared | {"branch": branch_id, "value": _value(branch, uncertainty), "weight": weight / sum(weights)}
        for branch, branch_id, weight in zip(branches, ids, weights, strict=True)
    ]


def _fault(branches: pd.DataFrame) -> str | None:
    """What makes no sense in the tree as a whole."""
    is_of_models = branches.uncertainty == _GROUND_MOTION
    if is_of_models.all():
        n_sets = branches.groupby("tectonic_region").branch_set.nunique()
        return f"the region {n_sets.idxmax()} has several branch sets" if n_sets.max() > 1 else None
    if is_of_models.any() or branches.uncertainty[0] != "sourceModel":
        return "its first branch set must be a sourceModel, unless all of them are gmpeModel"
    unknown = set(branches.parent_branches.explode().dropna()) - set(branches.branch)
    return f"applyToBranches names {some(sorted(unknown))}, which is no branch" if unknown else None


def read(file: InputFile, _: ReadOptions) -> Batch | None:
    trees = top_elements(file, "logicTree", parses_others=False)
    if not trees:
        return None
    rows: list[dict[str, object]] = []
    for number, branch_set in enumerate(within(trees[0], "logicTreeBranchSet"), 1):
        name = branch_set.get("branchSetID", str(number))
        if any(row["branch_set"] == name for row in rows):
            name = f"{name} {number}"
        try:
            rows += _branches(branch_set, name)
        except BadSource as fault:
            raise InputFileError(f"{file.file}, branch set {name}: {fault}. Correct it.") from None
    branches = pd.DataFrame(rows).assign(position=range(len(rows)))
    if flaw := _fault(branches) if rows else "it has no branches":
        raise InputFileError(f"{file.file}: {flaw}. Correct it.")
    format = OF_MODELS if branches.uncertainty[0] == _GROUND_MOTION else OF_SOURCES
    return Batch(file=file.file, format=format, tables=[("logic_branches", branches)], rows_read=len(rows))


FORMAT = FileFormat(kind="sources", read=read)
