"""A user's correction of the archive. It is a load of its own, so it outlasts refreshes, and `drop` takes it back."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime

from quakehouse.etl import merge
from quakehouse.etl.merge.fields import FIELDS, SYNONYMS, parsed
from quakehouse.etl.merge.history import Standing, news
from quakehouse.etl.merge.resolving import as_text
from quakehouse.etl.merge.storing import changes_of
from quakehouse.schema import VERSION
from quakehouse.schema.database.aliases import key_of, known_id
from quakehouse.schema.database.swap import Write
from quakehouse.schema.database.tables import Connection, insert_row, meta, scalar, set_meta
from quakehouse.schema.errors import ParameterError
from quakehouse.schema.messages import count
from quakehouse.schema.outcomes import LoadResult, Outcome

KIND = "correction"


@dataclass(frozen=True, kw_only=True)
class Request:
    entity: str
    id: str
    values: Mapping[str, object]
    same_as: str | None
    distinct_from: str | None
    withdraw: bool
    why: str | None

    def __post_init__(self) -> None:
        if self.entity not in FIELDS:
            raise ParameterError(
                f'"{self.entity}" cannot be corrected. Give station, event or record.', parameter="entity"
            )
        n_asked = sum(map(bool, (self.values, self.same_as, self.distinct_from, self.withdraw)))
        if not n_asked or (self.withdraw and n_asked > 1):
            raise ParameterError(
                "Give what to correct: values as FIELD=VALUE, `same_as` or `distinct_from`; or `withdraw` alone.",
                parameter="values",
            )


@dataclass(frozen=True)
class _Step:
    action: str
    field: str | None = None
    value: str | None = None


def _value_steps(request: Request) -> list[_Step]:
    steps = {}
    for name, value in request.values.items():
        field = name.strip().lower()
        field = SYNONYMS[field] if SYNONYMS.get(field) in FIELDS[request.entity] else field
        text = None if value is None else str(value).strip()
        steps[field] = _Step("set", field, as_text(parsed(request.entity, field, text)))
    return list(steps.values())


def _identity_step(con: Connection, request: Request, subject: str, action: str, given: str) -> _Step:
    entity = request.entity
    other = known_id(con, entity, given, action)
    if other == subject:
        raise ParameterError(f"`{action}` names the {entity} itself. Give another.")
    if action == "distinct_from" and entity == "record":
        raise ParameterError(
            "Records are told apart by event, station and instrument. Give `distinct_from` for their events or stations."
        )
    query = f"select count(distinct is_synthetic) from main.{entity}s where {entity}_id in (?, ?)"
    if action == "same_as" and scalar(con, query, key_of(con, entity, subject), key_of(con, entity, other)) > 1:
        raise ParameterError(f"A synthetic {entity} cannot be the same as a real one. Check `same_as`.")
    return _Step(action, value=other)


def _steps(con: Connection, request: Request, subject: str) -> list[_Step]:
    steps = _value_steps(request)
    for action, other in (("same_as", request.same_as), ("distinct_from", request.distinct_from)):
        if other:
            steps.append(_identity_step(con, request, subject, action, other))
    return [_Step("withdraw")] if request.withdraw else steps


def _store(con: Connection, request: Request, subject: str, steps: list[_Step], checksum: str) -> int:
    load_id = int(meta(con, "last_load_id") or 0) + 1
    set_meta(con, "last_load_id", load_id)
    insert_row(
        con,
        "loads",
        load_id=load_id,
        command_id=load_id,
        set_id=load_id,
        name=KIND,
        kind=KIND,
        part="",
        format=KIND,
        file=f"correction of {subject}",
        checksum=checksum,
        options="{}",
        why=request.why,
        loaded_at=datetime.now(UTC).replace(tzinfo=None),
        program_version=VERSION,
        is_synthetic=False,
        rows_read=1,
        rows_added=0,
        rows_changed=1,
        rows_unchanged=0,
        rows_rejected=0,
    )
    for step in steps:
        insert_row(con, "corrections", load_id=load_id, entity=request.entity, subject=subject, **vars(step))
    return load_id


def _check_effect(con: Connection, request: Request, subject: str, steps: list[_Step]) -> None:
    for step in steps:
        if step.action == "distinct_from" and key_of(con, request.entity, subject) == key_of(
            con, request.entity, step.value or ""
        ):
            raise ParameterError(
                f"{subject} and {step.value} are two spellings of one network, code and place, which cannot be split. "
                "Give each its network in its file.",
                parameter="distinct_from",
            )
    half_placed = (
        f"select {request.entity}_id from store.{request.entity}s where (latitude is null) <> (longitude is null)"
    )
    if {step.field for step in steps} & {"latitude", "longitude"} and scalar(con, half_placed):
        raise ParameterError(f"{subject} would have only one of latitude and longitude. Give both.", parameter="values")


def correct(write: Write, request: Request) -> Outcome:
    subject = known_id(write.con, request.entity, request.id, "id")
    steps = _steps(write.con, request, subject)
    checksum = hashlib.sha256(repr((request.entity, subject, steps, request.why)).encode()).hexdigest()
    if checksum == scalar(write.con, "select arg_max(checksum, load_id) from store.loads where kind = ?", KIND):
        return Outcome(notes=("That correction is already in force.",))
    con = write.writable()
    before, n_records = Standing.of(con), scalar(con, "select count(*) from store.records")
    load_id = _store(con, request, subject, steps, checksum)
    merge.merge(con, load_id, has_changed_the_past=True)
    _check_effect(con, request, subject, steps)
    result = LoadResult(
        load_id, KIND, KIND, f"correction of {subject}", 1, 0, 1, 0, 0, changes=changes_of(con, load_id)
    )
    notes = [f"  {change}" for change in result.changes if change.key == key_of(con, request.entity, subject)]
    if more := scalar(con, "select count(*) from store.records") - n_records:
        notes.append(f"The archive now has {count(abs(more), 'record')} {'more' if more > 0 else 'fewer'}.")
    return Outcome(loads=(result,), notes=(*notes, *news(con, before, load_id)))
