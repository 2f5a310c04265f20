"""Puts pieces of samples together into recordings: the channels of one sensor over one span of time."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby

import numpy as np

from quakehouse.etl.formats.common.seismic import Piece
from quakehouse.schema.messages import some

_SAME_RECORDING = timedelta(seconds=60)  # a longer pause starts another recording
_HORIZONTAL_PAIRS = ("EN", "12", "23", "XY")


class Unusable(Exception):
    """Why a recording cannot be stored. It is skipped, and the others are loaded."""


@dataclass(frozen=True)
class Recording:
    pieces: list[Piece]  # in order of time

    @property
    def first(self) -> Piece:
        return self.pieces[0]

    @property
    def station_id(self) -> str:
        return ".".join(filter(None, (self.first.network, self.first.station)))

    @property
    def files(self) -> str:
        return some(sorted({piece.file for piece in self.pieces}), 1)

    def __str__(self) -> str:
        return f"{self.station_id} {self.first.channel[:2]} of {self.first.start:%Y-%m-%d %H:%M:%S} ({self.files})"

    def channels(self, needs_vertical: bool) -> list[str]:
        """Two horizontals, and then the vertical if there is one."""
        have = {piece.channel[-1:]: piece.channel for piece in self.pieces}
        pair = next((pair for pair in _HORIZONTAL_PAIRS if set(pair) <= have.keys()), None)
        if pair is None or (needs_vertical and "Z" not in have):
            lacking = "its vertical" if pair else "a horizontal"
            raise Unusable(
                f"it lacks {lacking} component: it has only {some(sorted(have.values()))}. Load all three together"
            )
        channels = [have[letter] for letter in f"{pair}Z" if letter in have]
        if len({piece.step_s for piece in self.pieces if piece.channel in channels}) > 1:
            raise Unusable("its components have different sampling rates")
        return channels

    def span(self, channels: list[str]) -> tuple[datetime, int]:
        """The start and the number of samples of the time that all these channels cover."""
        own = [[piece for piece in self.pieces if piece.channel == channel] for channel in channels]
        start, end = max(pieces[0].start for pieces in own), min(max(one.end for one in pieces) for pieces in own)
        return start, max(round((end - start).total_seconds() / self.first.step_s), 0)

    def samples(self, channel: str, start: datetime, n_samples: int) -> np.ndarray:
        """With NaN in the gaps. 32 bits hold the counts of any 24-bit digitiser exactly."""
        values = np.full(n_samples, np.nan, dtype=np.float32)
        for piece in (piece for piece in self.pieces if piece.channel == channel):
            offset = round((piece.start - start).total_seconds() / piece.step_s)
            first, last = max(offset, 0), min(offset + piece.n_samples, n_samples)
            if first < last:
                values[first:last] = piece.samples()[first - offset : last - offset]
        return values


def checksum_of(name: str, samples: list[np.ndarray]) -> str:
    digest = hashlib.sha256(name.encode())
    for values in samples:
        digest.update(values.data)
    return digest.hexdigest()


def recordings_of(pieces: list[Piece]) -> list[Recording]:
    def sensor(piece: Piece) -> tuple[str, ...]:
        return piece.network or "", piece.station or piece.file, piece.location, piece.channel[:-1]

    found: dict[tuple[tuple[str, ...], datetime], list[Piece]] = defaultdict(list)
    for key, of_sensor in groupby(sorted(pieces, key=lambda piece: (sensor(piece), piece.start)), sensor):
        start = end = datetime.min
        for piece in of_sensor:
            if piece.start - end > _SAME_RECORDING:
                start = piece.start
            end = max(end, piece.end)
            found[key, start].append(piece)
    return [Recording(own) for own in found.values()]
