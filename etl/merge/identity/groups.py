"""From verdicts on pairs of ids to groups of ids that are one thing. The order of the loads plays no part."""

import shlex
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

Finding = Literal["same", "distinct", "doubtful"]


@dataclass(frozen=True, order=True)
class Verdict:
    """What the evidence, or a user, says of two ids."""

    first: str
    second: str
    finding: Finding
    evidence: str = ""  # completes: They are, or may be, one thing, because ...


@dataclass(frozen=True)
class Alias:
    alias: str
    key: str
    evidence: str
    is_listed: bool = True


@dataclass(frozen=True)
class Doubt:
    subject: str
    reason: str


@dataclass
class Groups:
    keys: dict[str, str]  # for every id
    aliases: list[Alias] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)


class _Partition:
    """Groups that can be joined, unless a member of one must stay apart from a member of the other."""

    def __init__(self) -> None:
        self._groups: dict[str, set[str]] = {}
        self._apart: dict[str, set[str]] = defaultdict(set)

    def group_of(self, name: str) -> set[str]:
        return self._groups.get(name) or {name}

    def are_joined(self, verdict: Verdict) -> bool:
        return verdict.second in self.group_of(verdict.first)

    def are_apart(self, verdict: Verdict) -> bool:
        others = self.group_of(verdict.second)
        return any(self._apart[name] & others for name in self.group_of(verdict.first))

    def apply(self, verdict: Verdict) -> bool:
        """Follow a verdict, unless an earlier one has settled the pair. Says whether it did."""
        if self.are_joined(verdict) or self.are_apart(verdict):
            return False
        if verdict.finding == "distinct":
            self._apart[verdict.first].add(verdict.second)
            self._apart[verdict.second].add(verdict.first)
        else:
            joined = self.group_of(verdict.first) | self.group_of(verdict.second)
            self._groups |= dict.fromkeys(joined, joined)
        return True


def _doubt(entity: str, key: str, other: str, evidence: str) -> Doubt:
    command = f"quakehouse correct {entity} {shlex.quote(other)} --same-as {shlex.quote(key)}"
    reason = f"{key} and {other} may be one {entity}: {evidence}. They count as two. Settle it with `{command}`"
    return Doubt(other, f"{reason}, or with distinct-from in place of same-as")


def group(entity: str, ids: Sequence[str], verdicts: Iterable[Verdict], rulings: Sequence[Verdict]) -> Groups:
    """Join the ids that are one event, station or record.

    `ids` are in the order of their claim to be a group's key. `rulings` are the user's, the latest first. They
    outrank the verdicts, among which evidence of two things outranks evidence of one.
    """
    partition, by_finding = _Partition(), defaultdict(list)
    for verdict in sorted(verdicts):
        by_finding[verdict.finding].append(verdict)
    followed_rulings = [ruling for ruling in rulings if partition.apply(ruling)]
    unsettled = [doubt for doubt in by_finding["doubtful"] + by_finding["same"] if not partition.are_apart(doubt)]
    followed = [verdict for verdict in by_finding["distinct"] + by_finding["same"] if partition.apply(verdict)]

    named_by_user = [ruling.second for ruling in followed_rulings if ruling.finding == "same"]
    ranks = {name: rank for rank, name in reversed(list(enumerate([*named_by_user, *ids])))}
    groups = Groups({name: min(partition.group_of(name), key=ranks.__getitem__) for name in ids})

    evidence: dict[str, str] = {}
    for verdict in (joined for joined in followed_rulings + followed if joined.finding == "same"):
        evidence.setdefault(verdict.first, verdict.evidence)
        evidence.setdefault(verdict.second, verdict.evidence)
    groups.aliases = [Alias(name, key, evidence[name]) for name, key in groups.keys.items() if name != key]

    ruled_apart = _Partition()
    for ruling in (apart for apart in followed_rulings if apart.finding == "distinct"):
        ruled_apart.apply(Verdict(groups.keys[ruling.first], groups.keys[ruling.second], "distinct"))
    open_pairs: dict[tuple[str, str], str] = {}
    for verdict in unsettled:
        key, other = sorted((groups.keys[verdict.first], groups.keys[verdict.second]), key=ranks.__getitem__)
        if key != other and not ruled_apart.are_apart(Verdict(key, other, "same")):
            open_pairs.setdefault((key, other), verdict.evidence)
    groups.doubts = [_doubt(entity, key, other, why) for (key, other), why in open_pairs.items()]
    return groups
