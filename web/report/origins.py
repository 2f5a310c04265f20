"""Finds the files that a study rests on."""

from dataclasses import dataclass

import pandas as pd

from quakehouse.schema.database.tables import ARCHIVE_KINDS, Connection
from quakehouse.web.figures.reading import view_rows


@dataclass(frozen=True, kw_only=True)
class File:
    name: str
    is_waveform: bool = False
    is_in_force: bool = True  # False once it has been replaced or dropped

    @property
    def label(self) -> str:
        return self.name if self.is_in_force else f"{self.name} (no longer in force)"


def _files(loads: pd.DataFrame) -> list[File]:
    return [File(name=load.file, is_waveform=load.kind == "waveforms") for load in loads.itertuples()]


class Origins:
    """What each study recorded that it read, beside the loads that are now in force."""

    def __init__(self, con: Connection) -> None:
        self._inputs = view_rows(con, "study_inputs")
        self._loads = view_rows(con, "loads", where="is_in_force", order="load_id")
        self._studies = view_rows(con, "studies", columns="study, is_stale, run_at").set_index("study")

    def of_set(self, name: str, kind: str) -> list[File]:
        return _files(self._loads[(self._loads.name == name) & (self._loads.kind == kind)])

    def of_study(self, study: str) -> list[File]:
        """Its own files first, and then those of the studies that it reads, however far back."""
        files = []
        chain = [study]
        for reader in chain:  # the chain grows meanwhile
            for read in self._inputs[self._inputs.study == reader].itertuples():
                if read.origin == "load":
                    files += self._as_read(read.name, read.kind, read.files)
                elif read.origin == "archive":
                    files += self._of_archive(reader)
                elif read.origin == "study" and read.name not in chain:
                    chain.append(read.name)
        return list(dict.fromkeys(files))

    def _as_read(self, name: str, kind: str, listed: object) -> list[File]:
        """The files of a set when a study read it. `listed` is their names with commas between."""
        if not isinstance(listed, str):
            return []
        loads = self._loads
        # A study may name one file of a set, in place of the set.
        in_force = self.of_set(name, kind) or _files(loads[(loads.file == name) & (loads.kind == kind)])
        names_in_force = [file.name for file in in_force]
        if listed == ", ".join(names_in_force):  # a file's name may itself hold a comma
            return in_force
        return [File(name=file, is_in_force=file in names_in_force) for file in listed.split(", ")]

    def _of_archive(self, study: str) -> list[File]:
        loads = self._loads
        has_part = loads.kind.isin(ARCHIVE_KINDS) & (loads.rows_read > loads.rows_rejected)
        if self._studies.is_stale[study]:  # it has not seen what came after its run
            has_part &= loads.loaded_at <= self._studies.run_at[study]
        return _files(loads[has_part])
