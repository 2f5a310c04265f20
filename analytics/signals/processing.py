"""Processes a raw accelerogram in the manner of ITACA (Paolucci et al. 2011), and chooses its cut and its corners."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import signal
from scipy.integrate import cumulative_trapezoid

from quakehouse.analytics.signals import faults, windows
from quakehouse.analytics.signals.fourier import LEAST_SNR, signal_and_noise
from quakehouse.analytics.signals.windows import Window, tapered
from quakehouse.schema.units import Floats

TAPER_SHARE = 0.05
_FILTER_ORDER = 2
_PAD_PER_ORDER = 1.5  # periods of the high-pass corner, in zeros at each end (Converse and Brady 1992)
_PICKING_HIGHPASS_HZ = 1.0
_LEAD_S = 15.0  # before the onset, so that the taper spares the earthquake
_LEAST_TAIL_S, _TAIL_PER_DURATION = 40.0, 3.0  # after 95% of the energy
_NOISE_MARGIN_S, _LONGEST_NOISE_S = 0.3, 60.0
_SLIGHT_LEVEL = 0.01  # of the peak

_GRID_HZ = np.geomspace(0.02, 80, 73)
_LOWEST_HIGHPASS_HZ, _HIGHEST_LOWPASS_HZ = 0.05, 40.0
_NYQUIST_SHARE = 0.8
_NEEDED_BAND_HZ = (1.0, 8.0)  # that must stand above the noise
# By the seconds of noise that a record has at least, the lowest corner that they can vouch for.
_HIGHPASS_BY_NOISE = {5.0: _LOWEST_HIGHPASS_HZ, 1.0: 0.1, 0.0: 0.2}
_NAMES = {"h1": "its east component", "h2": "its north component", "vertical": "its vertical"}


class Rejected(Exception):
    """Why a record is not processed."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    """None is chosen automatically. A cut is the seconds taken off an end, and a negative one adds zeros."""

    cut_start_s: float | None = None
    cut_end_s: float | None = None
    highpass_hz: float | None = None
    vertical_highpass_hz: float | None = None
    lowpass_hz: float | None = None
    filter_order: float | None = None


@dataclass(frozen=True, kw_only=True)
class Raw:
    step_s: float
    components: dict[str, Floats]  # of one length, in any unit of acceleration
    # Each as it left the digitiser, with its counts per unit if known.
    digitised: dict[str, tuple[Floats, float | None]]


@dataclass(frozen=True, kw_only=True)
class Spectra:
    """By component, the Fourier amplitudes of the signal, and of as long a stretch of the noise before it."""

    frequencies_hz: Floats
    signal: dict[str, Floats]
    noise: dict[str, Floats]


@dataclass(frozen=True, kw_only=True)
class Processed:
    components: dict[str, Floats]
    settings: Settings  # all of them
    onset_s: float  # from the first raw sample
    noise_s: float
    spectra: Spectra


def _without_line(motion: Floats) -> Floats:
    times = np.linspace(-1, 1, len(motion))
    return motion - motion.mean() - motion @ times / (times @ times) * times


@lru_cache(maxsize=256)
def _band_pass(order: int, highpass_hz: float, lowpass_hz: float | None, step_s: float) -> Floats:
    if lowpass_hz is None or lowpass_hz >= 0.5 / step_s:
        return signal.butter(order, highpass_hz, "highpass", fs=1 / step_s, output="sos")
    return signal.butter(order, [highpass_hz, lowpass_hz], "bandpass", fs=1 / step_s, output="sos")


def filtered(motion: Floats, step_s: float, highpass_hz: float, lowpass_hz: float, order: int) -> Floats:
    """A zero-phase Butterworth filter, and a correction after which the record integrates to a displacement at rest."""
    n_pad = round(_PAD_PER_ORDER * order / highpass_hz / step_s)
    sections = _band_pass(order, highpass_hz, lowpass_hz, step_s)
    padded = np.pad(tapered(_without_line(motion), TAPER_SHARE), n_pad)
    there_and_back = signal.sosfilt(sections, signal.sosfilt(sections, padded)[::-1])[::-1]
    acceleration = tapered(there_and_back[n_pad : n_pad + len(motion)], TAPER_SHARE)

    def integral(values: Floats) -> Floats:
        return cumulative_trapezoid(values, dx=step_s, initial=0)

    velocity = tapered(_without_line(integral(acceleration)), TAPER_SHARE)
    displacement = tapered(_without_line(integral(velocity)), TAPER_SHARE)
    correction = displacement - integral(integral(acceleration))
    return acceleration + np.gradient(np.gradient(correction, step_s), step_s)


def _shaking(raw: Raw) -> tuple[Window, int]:
    """From the onset until 95% of the energy has come, and the sample at which the record may end."""
    sections = _band_pass(_FILTER_ORDER, _PICKING_HIGHPASS_HZ, None, raw.step_s)
    motions = np.array([signal.sosfilt(sections, motion - motion[0]) for motion in raw.components.values()])
    if not motions.any(axis=1).all():
        raise Rejected("one of its components is dead")
    first = windows.onset(motions, raw.step_s)
    early, late = (first + sample for sample in windows.energy_reached(motions[:, first:], (0.05, 0.95)))
    tail = max(_LEAST_TAIL_S / raw.step_s, _TAIL_PER_DURATION * (late - early))
    return Window(first, late + 1), min(late + round(tail), motions.shape[1])


def _end_before_faults(raw: Raw, shaking: Window, end: int, is_trusted: bool) -> int:
    """A filled gap after the shaking is cut off. Any other fault rejects the record, unless a user trusts it."""
    for component, (samples, counts_per_unit) in raw.digitised.items():
        flat = faults.first_flat_stretch(samples[:end], raw.step_s, after=shaking.first)
        if flat is not None and flat >= shaking.last:
            end, flat = flat, None
        gap = None if flat is None else f"it has a filled gap {flat * raw.step_s:.1f} s after its start"
        fault = faults.clipping(samples[:end], counts_per_unit) or gap or faults.spike(samples[:end], raw.step_s)
        if fault and not is_trusted:
            raise Rejected(fault.replace("it", _NAMES[component], 1))
    return end


def _spectra(raw: Raw, noise: Window, shaking: Window) -> Spectra:
    highest_hz = _NYQUIST_SHARE * 0.5 / raw.step_s
    hertz = _GRID_HZ[highest_hz >= _GRID_HZ]
    motions = np.array(list(raw.components.values()))
    signals, noises = signal_and_noise(motions, raw.step_s, shaking, noise, hertz)
    names = list(raw.components)
    return Spectra(
        frequencies_hz=hertz, signal=dict(zip(names, signals, strict=True)), noise=dict(zip(names, noises, strict=True))
    )


def _clear_band_hz(spectra: Spectra, component: str) -> tuple[float, float]:
    """The unbroken band around the needed one in which the signal is three times the noise."""
    hertz = spectra.frequencies_hz
    noisy = hertz[spectra.signal[component] < LEAST_SNR * spectra.noise[component]]
    low, high = _NEEDED_BAND_HZ
    if len(within := noisy[(noisy >= low) & (noisy <= high)]):
        raise Rejected(
            f"{_NAMES[component]} is noisy: at {within[0]:.2g} Hz the signal is under {LEAST_SNR:g} times the noise"
        )
    lowest, highest = noisy[noisy < low].max(initial=0), noisy[noisy > high].min(initial=np.inf)
    return float(hertz[hertz > lowest].min()), float(hertz[hertz < highest].max())


def _with_corners(given: Settings, spectra: Spectra, noise_s: float, step_s: float, is_trusted: bool) -> Settings:
    """The horizontals share their corners. A given high-pass corner also serves a vertical that has none of its own."""
    floor_hz = next(hertz for least_s, hertz in _HIGHPASS_BY_NOISE.items() if noise_s >= least_s)
    ceiling_hz = min(_HIGHEST_LOWPASS_HZ, _NYQUIST_SHARE * 0.5 / step_s)
    lows, highs = dict.fromkeys(spectra.signal, floor_hz), [ceiling_hz]
    for component in spectra.signal:
        try:
            low, high = _clear_band_hz(spectra, component)
        except Rejected:
            if not (is_trusted or (given.highpass_hz and given.lowpass_hz)):
                raise
            low, high = _HIGHPASS_BY_NOISE[0], np.inf
        lows[component] = float(f"{max(low, floor_hz):.2g}")
        highs += [float(f"{high:.2g}")] if high < spectra.frequencies_hz[-1] else []
    horizontal_hz = max((low for component, low in lows.items() if component != "vertical"), default=max(lows.values()))
    return replace(
        given,
        highpass_hz=given.highpass_hz or horizontal_hz,
        vertical_highpass_hz=given.vertical_highpass_hz or given.highpass_hz or lows.get("vertical"),
        lowpass_hz=given.lowpass_hz or min(highs),
        filter_order=given.filter_order or _FILTER_ORDER,
    )


def _cut(motion: Floats, first: int, last: int, noise: Window, is_given: bool) -> Floats:
    """With zeros beyond the record's ends, where the motion is measured from its level before the earthquake.

    ITACA adds its zeros without levelling. So does a given cut, to reproduce ITACA's files, if the level is slight.
    """
    level = motion[noise.first : noise.last].mean() if noise.last > noise.first else motion.mean()
    if is_given and abs(level) < _SLIGHT_LEVEL * np.abs(motion - level).max():
        level = 0.0
    return np.pad(motion[max(first, 0) : last] - level, (max(-first, 0), max(last - len(motion), 0)))


def process(raw: Raw, given: Settings, is_trusted: bool = False) -> Processed:
    step_s, n_samples = raw.step_s, len(next(iter(raw.components.values())))
    shaking, end = _shaking(raw)
    if given.cut_end_s is not None:
        end = n_samples - round(given.cut_end_s / step_s)
    sound_end = _end_before_faults(raw, shaking, end, is_trusted) if end > shaking.first else end
    last = sound_end if given.cut_end_s is None else end
    lead = max(_LEAD_S / step_s, 2 * TAPER_SHARE * (last - shaking.first))
    first = round(shaking.first - lead if given.cut_start_s is None else given.cut_start_s / step_s)
    if min(last, n_samples) - max(first, shaking.first) < 1 / step_s:
        raise Rejected("its cut leaves under a second of the earthquake")

    noise_end = max(shaking.first - round(_NOISE_MARGIN_S / step_s), 0)
    noise = Window(max(noise_end - round(_LONGEST_NOISE_S / step_s), 0), noise_end)
    noise_s = (noise.last - noise.first) * step_s
    spectra = _spectra(raw, noise, Window(shaking.first, min(2 * shaking.last - shaking.first, last, n_samples)))
    settings = _with_corners(given, spectra, noise_s, step_s, is_trusted)
    lowpass_hz, order = float(settings.lowpass_hz or 0), round(settings.filter_order or 0)
    components = {}
    for component, motion in raw.components.items():
        highpass_hz = float((settings.vertical_highpass_hz if component == "vertical" else settings.highpass_hz) or 0)
        if not _GRID_HZ[0] / 4 <= highpass_hz < min(lowpass_hz, 0.5 / step_s):
            raise Rejected(f"its corners, {highpass_hz:g} and {lowpass_hz:g} Hz, leave no band")
        cut = _cut(motion, first, last, noise, is_given=given.cut_start_s is not None)
        components[component] = filtered(cut, step_s, highpass_hz, lowpass_hz, order)
    return Processed(
        components=components,
        settings=replace(settings, cut_start_s=first * step_s, cut_end_s=(n_samples - last) * step_s),
        onset_s=shaking.first * step_s,
        noise_s=noise_s,
        spectra=spectra,
    )
