"""The lateral stiffness of a regular plane frame, condensed to one translation a storey.

Members bend but do not stretch, and the base is fixed. Lengths are in storey heights and stiffness is
in units of one column's EI / h, so a frame is set by its storeys, bays and stiffness ratio: a beam's
EI / span over a column's EI / h.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import eigh

from quakehouse.schema.units import Floats, Ints

# Of a column: sway and rotation at its foot, then at its head. Of a beam: the rotations of its ends.
_COLUMN_STIFFNESS = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
_BEAM_STIFFNESS = np.array([[4, 2], [2, 4]])
_DISTINCT_JOINTS = 6  # joints farther than this from both ends of a floor turn alike, to within 1e-4


@dataclass(frozen=True, kw_only=True)
class _Layout:
    """What all frames of so many storeys and bays share.

    The joints' rotations are written as a sum of patterns. In these, the columns' stiffness is the unit
    matrix and the beams' is diagonal, so no ratio needs a matrix to be inverted.
    """

    held: Floats  # storeys x storeys: the stiffness against sway while no joint may turn
    coupling: Floats  # storeys x patterns
    beam_stiffness: Floats  # of each pattern, at a ratio of 1
    first_floor_rotations: Floats  # distinct joints x patterns

    def pattern_stiffness(self, ratios: Floats) -> Floats:
        """frames x 1 x patterns."""
        return 1 + ratios[:, None, None] * self.beam_stiffness


def _assembled(member: Ints, unknowns: Ints, n_unknowns: int) -> Floats:
    """Add up one member's stiffness wherever the last axis of `unknowns` places it. Drops the fixed base."""
    matrix = np.zeros((n_unknowns + 1, n_unknowns + 1))
    np.add.at(matrix, (unknowns[..., :, None], unknowns[..., None, :]), member)
    return matrix[:-1, :-1]


@lru_cache(maxsize=256)
def _layout(storeys: int, bays: int) -> _Layout:
    column_lines = np.arange(bays + 1)
    from_nearer_end = np.minimum(column_lines, bays - column_lines)
    joint_of_line = np.minimum(from_nearer_end, _DISTINCT_JOINTS - 1)
    n_joints = joint_of_line.max() + 1

    # The unknowns are numbered: the sway of each floor, then each floor's distinct rotations.
    n_unknowns = storeys * (1 + n_joints)
    fixed = n_unknowns  # a spare number, for whatever belongs to the base
    floors = np.arange(storeys)
    sway = np.append(fixed, floors)[:, None]  # by level, from the base
    rotation = np.vstack([np.full(bays + 1, fixed), storeys + n_joints * floors[:, None] + joint_of_line])

    column_ends = np.stack(np.broadcast_arrays(sway[:-1], rotation[:-1], sway[1:], rotation[1:]), axis=-1)
    beam_ends = np.stack([rotation[1:, :-1], rotation[1:, 1:]], axis=-1)
    columns = _assembled(_COLUMN_STIFFNESS, column_ends, n_unknowns)
    beams = _assembled(_BEAM_STIFFNESS, beam_ends, n_unknowns)

    sways, rotations = slice(0, storeys), slice(storeys, None)
    beam_stiffness, patterns = eigh(beams[rotations, rotations], columns[rotations, rotations])
    return _Layout(  # with copies, so that the cache does not hold the large matrices
        held=columns[sways, sways].copy(),
        coupling=columns[sways, rotations] @ patterns,
        beam_stiffness=beam_stiffness,
        first_floor_rotations=patterns[:n_joints].copy(),
    )


def condensed(storeys: int, bays: int, ratios: Floats) -> Floats:
    """The stiffness against sway with the joints free to turn, as frames x storeys x storeys: a frame per ratio."""
    layout = _layout(storeys, bays)
    return layout.held - (layout.coupling / layout.pattern_stiffness(ratios)) @ layout.coupling.T


def base_moments(storeys: int, bays: int, ratios: Floats, sways: Floats) -> Floats:
    """Each frame's largest moment at the foot of a column, under displacements given as frames x storeys."""
    layout = _layout(storeys, bays)
    amplitudes = -(sways[:, None, :] @ layout.coupling) / layout.pattern_stiffness(ratios)
    head_rotations = (amplitudes @ layout.first_floor_rotations.T)[:, 0]
    head_sway = sways[:, :1]
    moments = 2 * head_rotations - 6 * head_sway  # the second row of a column's stiffness
    return np.abs(moments).max(axis=1)


def shear_building(storeys: int) -> Floats:
    """The stiffness of a building with rigid floors, as 1 x storeys x storeys, in units of one storey's."""
    drifts = np.eye(storeys) - np.eye(storeys, k=-1)
    return (drifts.T @ drifts)[None]
