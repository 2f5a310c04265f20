"""The lateral stiffness of a regular plane frame, condensed to one translation a storey.

Members bend but do not stretch, and the base is fixed. Lengths are in storey heights and stiffness is
in units of one column's EI / h, so a frame is set by its storeys, bays and beam-to-column ratio.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import eigh

from quakehouse.schema.units import Floats

_COLUMN = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
_BEAM = np.array([[4, 2], [2, 4]])
_DISTINCT_JOINTS = 6  # joints farther than this from both ends of a floor turn alike, to within 1e-4


@lru_cache(maxsize=256)
def _assembled(storeys: int, bays: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Sway stiffness with the joints held, and the joints' rotations in a basis that is diagonal for any ratio."""
    lines = np.minimum(np.minimum(np.arange(bays + 1), np.arange(bays, -1, -1)), _DISTINCT_JOINTS - 1)
    n_joints = lines.max() + 1
    size = storeys * (n_joints + 1)
    sway = np.append(size, np.arange(storeys))  # the base is a spare last row
    turn = np.vstack([np.full(bays + 1, size), storeys + n_joints * np.arange(storeys)[:, None] + lines])
    columns, beams = np.zeros((2, size + 1, size + 1))
    ends = np.stack(np.broadcast_arrays(sway[:-1, None], turn[:-1], sway[1:, None], turn[1:]), axis=-1)
    np.add.at(columns, (ends[..., :, None], ends[..., None, :]), _COLUMN)
    ends = np.stack([turn[1:, :-1], turn[1:, 1:]], axis=-1)
    np.add.at(beams, (ends[..., :, None], ends[..., None, :]), _BEAM)
    joints = slice(storeys, size)
    roots, basis = eigh(beams[joints, joints], columns[joints, joints])
    return columns[:storeys, :storeys].copy(), columns[:storeys, joints] @ basis, roots, basis[:n_joints].copy()


def condensed(storeys: int, bays: int, ratios: Floats) -> Floats:
    """frames x storeys x storeys, for each ratio of a beam's EI / span to a column's EI / h."""
    held, coupling, roots, _ = _assembled(storeys, bays)
    return held - (coupling / (1 + ratios[:, None, None] * roots)) @ coupling.T


def base_moments(storeys: int, bays: int, ratios: Floats, sways: Floats) -> Floats:
    """The largest moment at the foot of a column, for frames x storeys of displacement."""
    _, coupling, roots, first_floor = _assembled(storeys, bays)
    amplitudes = -(sways[:, None, :] @ coupling) / (1 + ratios[:, None, None] * roots)
    return np.abs(2 * (amplitudes @ first_floor.T)[:, 0] - 6 * sways[:, :1]).max(axis=1)


def shear_building(storeys: int) -> Floats:
    """1 x storeys x storeys, in units of one storey's stiffness."""
    drifts = np.eye(storeys) - np.eye(storeys, k=-1)
    return (drifts.T @ drifts)[None]
