"""What spoils a raw trace beyond repair: clipping, a filled gap, or a spike. Each check gives its reason, or None."""

import numpy as np

from quakehouse.schema.units import Floats

_CLIPPED_SAMPLES = 4  # at exactly the highest or the lowest value
_LEAST_LEVELS = 500  # a trace of fewer distinct values may reach its peak several times by chance
_FULL_SCALE_COUNTS = 2**23
_FULL_SCALE_SHARES = (0.98, 1.0)
_FLAT_S = 0.5
_SPIKE_RATIO = 5.0  # over the roughest sample within a second of it
_SPIKE_SHARE = 0.2  # of the trace's peak, below which a spike does no harm
_SPIKE_SAMPLES = 3  # on either side, which a spike itself disturbs
_SPIKES_TRIED = 5


def clipping(samples: Floats, counts_per_unit: float | None) -> str | None:
    extremes = [
        value for value in (samples.max(), samples.min()) if abs(value - np.median(samples)) > np.ptp(samples) / 4
    ]
    n_stuck = max((int((samples == value).sum()) for value in extremes), default=0)
    if n_stuck >= _CLIPPED_SAMPLES and len(np.unique(samples)) >= _LEAST_LEVELS:
        return f"it is clipped: {n_stuck} samples stand at its peak"
    share = np.abs(samples).max() * abs(counts_per_unit or 0) / _FULL_SCALE_COUNTS
    if _FULL_SCALE_SHARES[0] <= share <= _FULL_SCALE_SHARES[1] * (1 + 1e-6):
        return "it is clipped: it reaches the full scale of a 24-bit digitiser"
    return None


def first_flat_stretch(samples: Floats, step_s: float, after: int) -> int | None:
    """Where the trace first stands still for half a second, as it does in a filled gap."""
    changes = after + np.flatnonzero(np.diff(samples[after:], prepend=np.nan, append=np.nan) != 0)
    is_long = np.diff(changes) * step_s >= _FLAT_S
    return int(changes[is_long.argmax()]) if is_long.any() else None


def spike(samples: Floats, step_s: float) -> str | None:
    """A sample that stands far from its neighbours' mean, where no sample nearby does."""
    roughness = np.abs(np.diff(samples, 2)) / 2
    reach, peak = round(1 / step_s), np.abs(samples - np.median(samples)).max()
    for place in np.argsort(roughness)[::-1][:_SPIKES_TRIED]:
        before = roughness[max(place - reach, 0) : max(place - _SPIKE_SAMPLES, 0)]
        around = np.concatenate([before, roughness[place + _SPIKE_SAMPLES + 1 : place + reach]])
        if roughness[place] > max(_SPIKE_RATIO * around.max(initial=0), _SPIKE_SHARE * peak):
            return f"it has a spike {(place + 1) * step_s:.2f} s after its start"
    return None
