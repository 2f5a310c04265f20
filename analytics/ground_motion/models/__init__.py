"""The published ground-motion models: a module for each paper.

A module here needs no registration. Its `MODELS` maps each name to a function that takes a domain, sa or fas,
and gives the model for that domain, or for the only one that it has. `bindi_2014` is the shortest example.

In the formulas, `c` holds the coefficients under their authors' symbols, and `at` holds the scenarios.
"""

import pkgutil
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quakehouse.analytics.ground_motion.model import Model


@cache
def published_models() -> dict[str, Callable[[str], "Model"]]:
    """The `MODELS` of all modules here, in order of name."""
    found: dict[str, Callable[[str], Model]] = {}
    for module in pkgutil.iter_modules(__path__):
        found |= import_module(f"{__name__}.{module.name}").MODELS
    return dict(sorted(found.items()))
