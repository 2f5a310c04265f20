"""Replaces the files of raw samples in a command by what they hold: one load of records, and one for each noise curve."""

from collections.abc import Iterator
from dataclasses import replace

from quakehouse.etl.merge.storing import Arrival
from quakehouse.etl.raw.instruments import Instruments
from quakehouse.etl.raw.noise import batch_of_noise
from quakehouse.etl.raw.recordings import checksum_of, recordings_of
from quakehouse.etl.raw.records import batch_of_recordings
from quakehouse.schema.database.tables import Connection
from quakehouse.schema.messages import some


def assembled(con: Connection, waiting: list[Arrival]) -> Iterator[Arrival]:
    for kind in ("waveforms", "noise"):
        files = [arrival for arrival in waiting if arrival.kind == kind]
        if not files:
            continue
        first, recordings = files[0], recordings_of([piece for file in files for piece in file.batch.pieces])
        if kind == "waveforms":
            names, formats = (
                some((file.batch.file for file in files), 1),
                some(sorted({file.batch.format for file in files})),
            )
            batch = batch_of_recordings(con, names, formats, recordings, first.options.event)
            yield replace(first, batch=batch, checksum=checksum_of("".join(file.checksum for file in files), []))
            continue
        by_name, instruments = {file.batch.file: file for file in files}, Instruments(con)
        for recording in recordings:
            own = by_name[recording.first.file]
            batch, checksum = batch_of_noise(recording, own.batch.format, instruments, own.options)
            yield replace(own, batch=batch, checksum=checksum)
