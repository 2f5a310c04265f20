"""Makes one set of the logic trees in a folder and the source models that they name."""

import posixpath
from itertools import groupby

from quakehouse.etl.formats.sources.logic_tree import NAMING_FILES, OF_MODELS, OF_SOURCES
from quakehouse.etl.merge.storing import Arrival
from quakehouse.schema.database.tables import Connection
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.messages import some


def _only(arrivals: list[Arrival], format: str) -> Arrival | None:
    trees = list({arrival.checksum: arrival for arrival in arrivals if arrival.batch.format == format}.values())
    if len(trees) > 1:
        raise InputFileError(
            f"{some(tree.path for tree in trees)} are each a {format}, and a set takes one. "
            "Load one model's files, with `name`."
        )
    return trees[0] if trees else None


def _named_file(tree: Arrival, reference: str, models: list[Arrival]) -> Arrival:
    """The file at that path from the tree, or else the only one of that name. It may have been compressed."""

    def unpacked(path: str) -> str:
        return path.removesuffix(".gz")

    path = posixpath.normpath(posixpath.join(posixpath.dirname(tree.path), unpacked(reference).replace("\\", "/")))
    at_path = [model for model in models if unpacked(model.path) == path]
    by_name = [model for model in models if posixpath.basename(unpacked(model.path)) == posixpath.basename(path)]
    found = at_path or by_name
    if len({model.checksum for model in found}) != 1:
        raise InputFileError(
            f"{tree.batch.file} names the source model {reference}, which is not among the files, or is there twice. "
            "Load the folder that holds the tree and all its models."
        )
    return found[0]


def _mark_named_files(tree: Arrival, models: list[Arrival]) -> None:
    ((_, branches),) = tree.batch.tables
    values = branches["value"][branches["uncertainty"].isin(NAMING_FILES)]
    for reference in dict.fromkeys(" ".join(values).split()):
        _named_file(tree, reference, models).model_files += (reference,)


def gather(arrivals: list[Arrival], given_name: str | None) -> list[str]:
    """Give a tree and its files one name, and take the models that it does not name out of `arrivals`."""

    def whole(arrival: Arrival) -> str:
        return given_name or arrival.group or ""

    notes = []
    for name, group in groupby(sorted((one for one in arrivals if one.kind == "sources"), key=whole), whole):
        members = list(group)
        of_sources, of_models = _only(members, OF_SOURCES), _only(members, OF_MODELS)
        tree = of_sources or of_models
        if tree is None:
            continue
        models = [member for member in members if member.batch.format not in (OF_SOURCES, OF_MODELS)]
        if of_sources:
            _mark_named_files(of_sources, models)
            if unnamed := [model for model in models if not model.model_files]:
                arrivals[:] = [arrival for arrival in arrivals if not any(arrival is model for model in unnamed)]
                notes.append(f"Passed over, as in no branch of {tree.batch.file}: {some(one.path for one in unnamed)}.")
        elif not models:
            raise InputFileError(f"{tree.batch.file} is a {OF_MODELS}. Load the folder that holds it and its sources.")
        set_name = name or tree.name
        for member in members:
            member.name = set_name
    return notes


def settle_branches(con: Connection, parts: list[Arrival]) -> list[str]:
    """Files of a tree may be alternatives, so all their sources are kept. Namesakes are told apart by their files."""
    load_ids = [part.load_id for part in parts]
    namesakes = """select given_id from store.sources where list_contains($loads, load_id)
                   group by all having count(*) > 1"""
    for part in parts:
        if part.model_files:
            con.execute(
                f"""update store.sources
                    set model_files = $files, source_id = if(given_id in ({namesakes}), $prefix, '') || given_id
                    where load_id = $load""",
                {
                    "files": part.model_files,
                    "prefix": f"{posixpath.splitext(part.model_files[0])[0]}:",
                    "load": part.load_id,
                    "loads": load_ids,
                },
            )
    return [f'`hazard()` follows the logic tree of "{parts[0].name}".']
