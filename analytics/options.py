"""Study parameters: frozen dataclasses whose fields also become the command line's options."""

import math
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from types import NoneType, UnionType
from typing import Any, Self, get_args, get_origin, get_type_hints

from quakehouse.schema.messages import QuakehouseError, some


def option(
    default: Any,
    help: str,
    *,
    low: float = -math.inf,
    high: float = math.inf,
    choices: tuple[str, ...] = (),
    length: int | None = None,
) -> Any:
    """A parameter with its help and limits. A default of `...` makes it required."""
    metadata = {"help": help, "low": low, "high": high, "choices": choices, "length": length}
    return field(default=MISSING if default is ... else default, metadata=metadata)


def scheduler_option() -> Any:
    """Where the work runs. It does not change the results, so it is neither stored nor compared."""
    return field(default=None, compare=False, metadata=option(None, "Address of a Dask scheduler to run on.").metadata)


def check_box(box: tuple[float, ...] | None) -> None:
    if box and not (-180 <= box[0] <= box[2] <= 180 and -90 <= box[1] <= box[3] <= 90):
        raise QuakehouseError(f"--box is {some(box)}. Give W,S,E,N in degrees, with west and south first.")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def base_type(hint: Any) -> Any:
    """The type without `| None`."""
    return next(arg for arg in get_args(hint) if arg is not NoneType) if isinstance(hint, UnionType) else hint


def _one(name: str, value: Any, kind: type, limits: Mapping[str, Any]) -> Any:
    if kind is bool:
        if value not in (True, False):
            raise QuakehouseError(f'{flag(name)} is "{value}". Give True or False.')
        return bool(value)
    if kind is str:
        text = str(value).strip()
        if limits["choices"] and text.lower() not in limits["choices"]:
            raise QuakehouseError(f'{flag(name)} is "{value}". Choose from {some(limits["choices"], 12)}.')
        return text.lower() if limits["choices"] else text
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number) or (kind is int and not number.is_integer()):
        raise QuakehouseError(f'{flag(name)} has "{value}". Give a {"whole " if kind is int else ""}number.')
    if not limits["low"] <= number <= limits["high"]:
        span = (
            f"at least {limits['low']:g}" if math.isinf(limits["high"]) else f"{limits['low']:g} to {limits['high']:g}"
        )
        raise QuakehouseError(f"{flag(name)} has {number:g}, which is out of range. Give {span}.")
    return kind(number)


def _converted(name: str, value: Any, hint: Any, limits: Mapping[str, Any]) -> Any:
    kind = base_type(hint)
    if get_origin(kind) is not tuple:
        return _one(name, value, kind, limits)
    if isinstance(value, str):
        value = [item for item in value.split(",") if item.strip()]
    items = list(value) if hasattr(value, "__iter__") else [value]
    if limits["length"] and len(items) != limits["length"]:
        raise QuakehouseError(f"{flag(name)} has {len(items)} values. Give {limits['length']}, with commas between.")
    return tuple(_one(name, item, get_args(kind)[0], limits) for item in items)


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Base of each study's parameters."""

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Checked parameters from keywords, JSON or command-line text. None stands for the default."""
        known = {item.name: item for item in fields(cls)}
        if unknown := given.keys() - known.keys():
            raise QuakehouseError(f"There is no parameter {some(sorted(unknown))}. Choose from {some(known, 40)}.")
        hints = get_type_hints(cls)
        values = {
            name: _converted(name, value, hints[name], known[name].metadata)
            for name, value in given.items()
            if value is not None
        }
        for name, item in known.items():
            if item.default is MISSING and values.get(name) in (None, (), ""):
                raise QuakehouseError(f"{flag(name)} is needed. {item.metadata['help']}")
            if item.default and values.get(name) == ():
                raise QuakehouseError(f"{flag(name)} is empty. {item.metadata['help']}")
        parameters = cls(**values)
        parameters.check()
        return parameters

    def stored(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self) if item.compare}

    def check(self) -> None:
        """Refuse combinations that make no sense."""

    def upstream(self) -> tuple[str | None, ...]:
        """Names that may be other studies, whose results this one reads."""
        return ()
