"""Guards the loose kinds. Almost any table has a position or a station's code, and so would pass for one of them."""

import re
from collections.abc import Callable, Iterable

from quakehouse.etl.tables import Table, squash
from quakehouse.etl.tables.columns import Names, spellings_of
from quakehouse.etl.tables.units import heading, other_names
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.messages import some

# What Quakehouse's own exports add, and what people write beside any table.
_ALWAYS_KNOWN = ("load_id", "study", "is_synthetic", "note", "notes", "comment", "comments", "remarks", "index", "fid")
# A column that shows a table to be something else, by the pattern of its squashed name without a unit.
_SIGNS = {
    r"(rotd\d+|[uvw])?(pga|pgv|p?sat?\d+s?|t\d{3,}s?)|r(jb|rup|epi|hypo)|epidist": "a flatfile, or hazard spectra",
    r"taxonomy|numberofstories|planarea|structuretype|occupancyclass|storeys|buildingid": "an inventory of buildings",
    r"thickness|depthtop|vs|vp": "a velocity profile",
    r"rank|score|siteterm(log10)?|poe\d*|iml|annualrate|gmv\w*": "the result of a study",
}
_FOREIGN_COLUMNS_TO_MATTER = 2  # a catalogue may have a column PGA


def knowing(*columns: Names) -> Callable[[str], bool]:
    """A test of whether a column's name is one of these."""
    known = {squash(name) for names in (*columns, _ALWAYS_KNOWN) for name in spellings_of(names)}
    return lambda name: squash(name) in known or not known.isdisjoint(other_names(name))


def _likely(names: Iterable[str]) -> tuple[str, int]:
    """What these columns suggest most, and how many of them do."""
    stems = [squash(heading(name).stem) for name in names]
    votes = {what: sum(bool(re.fullmatch(sign, stem)) for stem in stems) for sign, what in _SIGNS.items()}
    return max(votes.items(), key=lambda vote: vote[1])


def refuse_if_not_understood(table: Table, kind: str, knows: Callable[[str], bool]) -> None:
    """Stop unless most of the filled columns are those of this kind, and the others suggest nothing else."""
    mapped = {squash(theirs) for _, theirs in table.options.columns}
    filled = [name for name in table.filled_columns() if not squash(name).startswith("unnamed")]
    unknown = [name for name in filled if not (knows(name) or squash(name) in mapped)]
    likely, n_signs = _likely(unknown)
    is_mostly_known = 2 * len(unknown) <= len(filled)
    if is_mostly_known and n_signs < (_FOREIGN_COLUMNS_TO_MATTER if kind == "catalogue" else 1):
        return
    guess = f"It looks like {likely} in a layout that is not read; see docs/formats.md. " if n_signs else ""
    raise InputFileError(
        f"{table.file} has some columns of the kind {kind}, but {len(unknown)} of its {len(filled)} are not: "
        f'{some(unknown, 4)}. {guess}Give `kind="{kind}"` to load it as that without them, or name yours with `columns`.'
    )
