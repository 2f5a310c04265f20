"""A study's parameters, declared once for the Python API, the command line and the manual.

    class HazardParameters(Parameters):
        sources: str = option("Loaded sources.", names=SOURCES)
        vs30: float = option("Vs30 of sites that give none, m/s.", default=800.0, low=100, high=3000)
        periods: Many[float] = option("Periods, s.", default=(0.0, 1.0), low=0)
        rupture: Literal["finite", "point"] = option("Size of the ruptures.", default="finite")

This module is imported at start-up, so it must import nothing heavy.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import MISSING, Field, dataclass, field, fields, replace
from functools import cache
from types import NoneType, UnionType
from typing import TYPE_CHECKING, Any, Generic, Literal, Self, TypeVar, Union, dataclass_transform, get_args, get_origin

from quakehouse.analytics.studies.roles import Role
from quakehouse.schema.errors import ParameterError
from quakehouse.schema.messages import some

Item = TypeVar("Item")

SCHEDULER_HELP = "Address of a Dask scheduler to run on."


class Many(Generic[Item]):
    """The type of a parameter with several values. It takes one value or any iterable, and reads as a tuple."""

    if TYPE_CHECKING:

        def __get__(self, parameters: object, owner: type) -> tuple[Item, ...]: ...
        def __set__(self, parameters: object, value: Item | Iterable[Item]) -> None: ...


class ManyOrNone(Generic[Item]):
    """As `Many`, for a parameter that is None unless it is given."""

    if TYPE_CHECKING:

        def __get__(self, parameters: object, owner: type) -> tuple[Item, ...] | None: ...
        def __set__(self, parameters: object, value: Item | Iterable[Item] | None) -> None: ...


def option(
    help: str,
    *,
    default: Any = MISSING,
    low: float = -math.inf,
    high: float = math.inf,
    length: int | None = None,
    names: Role | None = None,
    is_labelled: bool = False,
    is_stored: bool = True,
    kw_only: bool = True,
) -> Any:
    """Declare a parameter. Without a default it is required.

    `low` and `high` bound each value, and `length` fixes how many there are. `names` says what the value is
    the name of, and with `is_labelled` a value may be LABEL=NAME. A parameter that cannot change the results is not stored.
    """
    metadata = {"help": help, "low": low, "high": high, "length": length, "names": names, "is_labelled": is_labelled}
    return field(default=default, compare=is_stored, kw_only=kw_only, metadata=metadata)


@dataclass(frozen=True, kw_only=True)
class Option:
    """One declared parameter, as the front ends see it."""

    name: str
    help: str
    default: Any
    item_type: type  # bool, int, float or str
    is_many: bool
    choices: tuple[str, ...]
    low: float
    high: float
    length: int | None
    names: Role | None
    is_labelled: bool

    @classmethod
    def of(cls, declared: Field[Any]) -> "Option":
        hint: Any = declared.type
        is_many = get_origin(hint) in (Many, ManyOrNone)
        if is_many or get_origin(hint) in (Union, UnionType):
            (hint,) = (inner for inner in get_args(hint) if inner is not NoneType)
        choices = get_args(hint) if get_origin(hint) is Literal else ()
        return cls(
            name=declared.name,
            default=declared.default,
            item_type=str if choices else hint,
            is_many=is_many,
            choices=choices,
            **declared.metadata,
        )

    @property
    def is_required(self) -> bool:
        return self.default is MISSING

    @property
    def description(self) -> str:
        return f"{self.help} One of: {', '.join(self.choices)}." if self.choices else self.help

    def converted(self, value: Any) -> Any:
        """The checked value, from a keyword, JSON or command-line text."""
        if not self.is_many:
            return self._item(value)
        if isinstance(value, str):
            value = [item for item in value.split(",") if item.strip()]
        items = list(value) if isinstance(value, Iterable) else [value]
        if self.length and len(items) != self.length:
            raise self.error(f"has {len(items)} values. Give {self.length}, with commas between.")
        return tuple(map(self._item, items))

    def name_in(self, text: str) -> str:
        return text.rpartition("=")[2].strip() if self.is_labelled else text

    def error(self, fault: str) -> ParameterError:
        return ParameterError(f"`{self.name}` {fault}", parameter=self.name)

    def _item(self, value: Any) -> Any:
        if self.item_type is bool:
            if value not in (True, False):
                raise self.error(f'is "{value}". Give True or False.')
            return bool(value)
        return self._text(value) if self.item_type is str else self._number(value)

    def _text(self, value: Any) -> str:
        text = str(value).strip()
        if not self.choices:
            return text
        if text.lower() not in self.choices:
            raise self.error(f'is "{value}". Choose from {some(self.choices, 12)}.')
        return text.lower()

    def _number(self, value: Any) -> float:
        try:
            number = float(value)
        except (TypeError, ValueError):
            number = math.nan
        is_whole = self.item_type is int
        if not math.isfinite(number) or (is_whole and not number.is_integer()):
            raise self.error(f'has "{value}". Give a {"whole number" if is_whole else "number"}.')
        if not self.low <= number <= self.high:
            span = f"at least {self.low:g}" if math.isinf(self.high) else f"{self.low:g} to {self.high:g}"
            raise self.error(f"has {number:g}, which is out of range. Give {span}.")
        return int(number) if is_whole else number


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(option,))
class _Declared:
    """Makes each subclass a frozen dataclass, and tells type checkers so."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True, repr=False)(cls)


class Parameters(_Declared):
    """Base of each study's parameters."""

    study: str = option("Name for the results.", is_stored=False, kw_only=False)

    @classmethod
    @cache
    def options(cls) -> dict[str, Option]:
        """Every parameter by name, except the study's own name."""
        return {declared.name: Option.of(declared) for declared in fields(cls) if declared.name != "study"}

    @classmethod
    def of(cls, study: str, given: Mapping[str, Any]) -> Self:
        """Checked parameters. None stands for the default."""
        options = cls.options()
        if unknown := sorted(given.keys() - options.keys()):
            raise ParameterError(
                f"There is no parameter {some(unknown)}. Choose from {some(options, 40)}.", parameter=unknown[0]
            )
        values = {name: options[name].converted(value) for name, value in given.items() if value is not None}
        for name, declared in options.items():
            if declared.is_required and values.get(name) in (None, (), ""):
                raise declared.error(f"is needed. {declared.help}")
            if declared.default and values.get(name) == ():
                raise declared.error(f"is empty. {declared.help}")
        parameters = cls(study, **values)
        parameters.check()
        return parameters

    @classmethod
    def upgraded(cls, stored: dict[str, Any]) -> dict[str, Any]:
        """Today's spelling of what an earlier release stored.

        A parameter that is missing takes its default. Override this where that would not repeat the stored
        results, or where a parameter has been renamed.
        """
        return stored

    def check(self) -> None:
        """Refuse combinations that make no sense."""

    def stored(self) -> dict[str, Any]:
        return {declared.name: getattr(self, declared.name) for declared in fields(self) if declared.compare}

    def given_names(self) -> Iterator[tuple[str, Role, str]]:
        """Each name among the values, after its parameter and its role."""
        for parameter, declared in self.options().items():
            value = getattr(self, parameter)
            if declared.names and value:
                for text in value if declared.is_many else [value]:
                    if not declared.names.is_literal(text):
                        yield parameter, declared.names, declared.name_in(text)

    def with_name(self, parameter: str, old: str, new: str) -> Self:
        """The same parameters, with one name spelled anew."""
        value, declared = getattr(self, parameter), self.options()[parameter]

        def respelled(text: str) -> str:
            return text.removesuffix(old) + new if declared.name_in(text) == old else text

        changed: dict[str, Any] = {parameter: tuple(map(respelled, value)) if isinstance(value, tuple) else new}
        return replace(self, **changed)


def check_box(box: tuple[float, ...] | None) -> None:
    if box is None:
        return
    west, south, east, north = box
    if not (-180 <= west <= east <= 180 and -90 <= south <= north <= 90):
        raise ParameterError(f"`box` is {some(box)}. Give W,S,E,N in degrees, with west and south first.")
