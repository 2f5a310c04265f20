"""Noise H/V by hvsrpy 2.1. raw.py runs this in hvsrpy's own environment: JSON in, JSON out."""

import json
import sys
import time

import hvsrpy
import numpy as np


def peak_of(file):
    """The seconds that reading, windowing and processing take, and the peak's frequency."""
    start = time.perf_counter()
    windowing = hvsrpy.HvsrPreProcessingSettings(window_length_in_seconds=60, detrend="linear")
    smoothing = {"operator": "konno_and_ohmachi", "bandwidth": 40}
    smoothing["center_frequencies_in_hz"] = np.geomspace(0.3, 40, 512)
    settings = hvsrpy.HvsrTraditionalProcessingSettings(
        window_type_and_width=["tukey", 0.1], smoothing=smoothing, method_to_combine_horizontals="vector_summation"
    )
    curves = hvsrpy.process(hvsrpy.preprocess(hvsrpy.read([[file]]), windowing), settings)
    return time.perf_counter() - start, float(curves.mean_curve_peak()[0])


if __name__ == "__main__":
    request = json.load(sys.stdin)
    print(json.dumps(min(peak_of(request["file"]) for _ in range(request["runs"]))))
