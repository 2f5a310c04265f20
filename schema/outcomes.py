"""What commands give back."""

from dataclasses import dataclass, replace

from quakehouse.schema.messages import count


@dataclass(frozen=True)
class Change:
    """One value that a load replaces. `new_value` is empty text where it empties the value."""

    entity: str
    key: str
    field: str
    old_value: str | None
    new_value: str

    def __str__(self) -> str:
        return f"{self.entity} {self.key}: {self.field} {self.old_value or '(empty)'} -> {self.new_value or '(empty)'}"


@dataclass(frozen=True)
class LoadResult:
    """What became of one file. `load_id` is None for a file that was already in the warehouse."""

    load_id: int | None
    name: str
    kind: str
    file: str
    rows_read: int
    rows_added: int
    rows_changed: int
    rows_unchanged: int
    rows_rejected: int
    is_synthetic: bool = False
    changes: tuple[Change, ...] = ()  # the first few
    unit: str = "line"  # what a row of the file is, such as a line, a feature or a recording

    def __str__(self) -> str:
        if self.load_id is None:
            return f"{self.file}: already loaded, nothing changed."
        if self.kind == "correction":
            return f"Stored the {self.file} as load {self.load_id}. `drop({self.load_id})` takes it back."
        what = f"synthetic {self.kind}" if self.is_synthetic else self.kind
        rejected = " (see data_quality)" if self.rows_rejected else ""
        return (
            f'{self.file}: {what} "{self.name}", {count(self.rows_read, "recording" if self.unit == "recording" else "row")}: {self.rows_added:,} added, '
            f"{self.rows_changed:,} changed, {self.rows_unchanged:,} unchanged, {self.rows_rejected:,} rejected{rejected}."
        )


@dataclass(frozen=True)
class StudyResult:
    """A study that was asked for. `was_run` is False when its stored results were up to date."""

    study: str
    kind: str
    summary: str
    was_run: bool
    is_synthetic: bool = False

    def __str__(self) -> str:
        marks = [self.kind] + ["synthetic data"] * self.is_synthetic + ["already up to date"] * (not self.was_run)
        return f'Study "{self.study}" ({", ".join(marks)}): {self.summary}'


@dataclass(frozen=True)
class Outcome:
    """What one command did to the warehouse."""

    loads: tuple[LoadResult, ...] = ()
    studies: tuple[StudyResult, ...] = ()
    stale: tuple[str, ...] = ()  # every study that is stale afterwards
    notes: tuple[str, ...] = ()

    def as_dry_run(self) -> "Outcome":
        changes = [f"  {change}" for load in self.loads if load.kind != "correction" for change in load.changes]
        heading = ["The first revisions would be:"] if changes else []
        return replace(self, notes=(*self.notes, *heading, *changes, "This was a dry run. Nothing was changed."))

    def __str__(self) -> str:
        waveforms = [load for load in self.loads if load.kind == "waveforms" and load.unit != "recording"]
        shown = [str(load) for load in self.loads if load.kind != "waveforms" or load.unit == "recording"]
        if waveforms:
            added, skipped = (
                sum(getattr(load, name) for load in waveforms) for name in ("rows_added", "rows_rejected")
            )
            known = len(waveforms) - added - skipped
            shown.append(
                f"{count(len(waveforms), 'waveform file')}: {added:,} added, {known:,} already loaded, {skipped:,} skipped."
            )
        lines = [*shown, *map(str, self.studies), *self.notes]
        if self.stale:
            lines.append(f"Stale, until `refresh()`: {', '.join(self.stale)}.")
        return "\n".join(lines) or "Everything is up to date."
