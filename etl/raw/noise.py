"""The H/V curve of a recording of ambient noise."""

from dataclasses import replace

import numpy as np

from quakehouse.etl.formats.batch import Batch
from quakehouse.etl.formats.noise._curve import Curve, batch_of_curve
from quakehouse.etl.raw.instruments import Instruments
from quakehouse.etl.raw.recordings import Recording, Unusable, checksum_of
from quakehouse.etl.tables import ReadOptions
from quakehouse.etl.tables.rows import Finding, findings_frame
from quakehouse.schema.spectra import smoothed
from quakehouse.schema.units import Bools, Floats

_WINDOW_S = 60.0
_BAND_HZ = (0.3, 40.0)
_NYQUIST_SHARE = 0.8  # above which a digitiser's own filter cuts
_N_FREQUENCIES = 512
_TAPER_SHARE = 0.05  # at each end
_LEAST_PADDED_S = 120  # which resolves the narrowest smoothing window
_WINDOWS_AT_ONCE = 64
# A window holds a transient if in one of its seconds a component is this many times as strong as it usually is.
_TRANSIENT_RATIO = 6.0


def _detrended(windows: np.ndarray) -> np.ndarray:
    """Each window, on the last axis, less its least-squares line."""
    times = np.linspace(-1, 1, windows.shape[-1], dtype=windows.dtype)
    centred = windows - windows.mean(axis=-1, keepdims=True)
    return centred - (centred @ times / (times @ times))[..., None] * times


def _is_quiet(windows: np.ndarray, step_s: float) -> Bools:
    """Of one component. A window with a gap, or one in which the sensor is dead, is not quiet."""
    per_second = max(round(1 / step_s), 2)
    seconds = windows[:, : windows.shape[1] // per_second * per_second].reshape(len(windows), -1, per_second)
    strengths = seconds.std(axis=-1)
    usual = np.median(strengths[~np.isnan(strengths)]) if not np.isnan(strengths).all() else 0.0
    return np.asarray((strengths.max(axis=1) <= _TRANSIENT_RATIO * usual) & (strengths.min(axis=1) > 0))


def hv_curve(components: list[np.ndarray], step_s: float, window_s: float = _WINDOW_S) -> Curve:
    """Of two horizontals and the vertical. The horizontals are combined before smoothing, as Geopsy and hvsrpy do."""
    from scipy.fft import rfft

    length = round(window_s / step_s)
    windows = [samples[: len(samples) // length * length].reshape(-1, length) for samples in components]
    n_windows = len(windows[0])
    quiet = np.flatnonzero(np.all([_is_quiet(own, step_s) for own in windows], axis=0)) if n_windows else np.arange(0)
    if len(quiet) < 2:
        raise Unusable(
            f"it has {len(quiet)} of {n_windows} windows of {window_s:g} s without a gap or a transient, and needs two"
        )
    hertz = np.geomspace(_BAND_HZ[0], min(_BAND_HZ[1], _NYQUIST_SHARE * 0.5 / step_s), _N_FREQUENCIES)
    from_end = np.minimum(np.arange(length), np.arange(length)[::-1]) / (_TAPER_SHARE * length)
    taper = (np.sin(np.pi / 2 * np.minimum(from_end, 1)) ** 2).astype(np.float32)
    n_padded = 2 ** int(np.ceil(np.log2(max(length, _LEAST_PADDED_S / step_s))))

    def ratios(chosen: np.ndarray) -> Floats:
        east, north, up = (np.abs(rfft(_detrended(own[chosen]) * taper, n_padded)) for own in windows)
        return smoothed(np.sqrt(east**2 + north**2), step_s, hertz) / smoothed(up, step_s, hertz)

    of_windows = np.vstack(
        [ratios(quiet[first : first + _WINDOWS_AT_ONCE]) for first in range(0, len(quiet), _WINDOWS_AT_ONCE)]
    )
    return Curve.of_windows(hertz, of_windows, window_s, n_rejected=n_windows - len(quiet))


def _gains(recording: Recording, channels: list[str], instruments: Instruments) -> list[float]:
    """Each channel's sensitivity over the vertical's. Without StationXML the three are taken as equal."""
    try:
        gains = [abs(instruments.of(recording.first, channel).counts_per_si) for channel in channels]
    except Unusable:
        return [1.0] * len(channels)
    return [gain / gains[-1] for gain in gains]


def batch_of_noise(
    recording: Recording, format: str, instruments: Instruments, options: ReadOptions
) -> tuple[Batch, str]:
    """The batch of a recording, and the checksum of its samples."""
    try:
        channels = recording.channels(needs_vertical=True)
        start, n_samples = recording.span(channels)
        components = [recording.samples(channel, start, n_samples) for channel in channels]
        for samples, gain in zip(components, _gains(recording, channels, instruments), strict=True):
            samples /= gain
        curve = replace(hv_curve(components, recording.first.step_s, options.window or _WINDOW_S), start_time=start)
    except Unusable as fault:
        findings = findings_frame([Finding(None, "rejected", str(fault))])
        return Batch(file=recording.files, format=format, tables=(), rows_read=1, findings=findings), checksum_of(
            str(recording), []
        )
    batch = batch_of_curve(recording.files, format, options.station or recording.station_id, curve, [])
    return batch, checksum_of(recording.station_id, components)
