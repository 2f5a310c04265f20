"""The declaration of a kind of study. Its command, API method, report section and reference entry follow from it."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any, Concatenate, Generic, ParamSpec, cast, overload

from quakehouse.analytics.studies.parameters import Parameters
from quakehouse.schema.outcomes import Outcome

Keywords = ParamSpec("Keywords")


def _imported(path: str) -> Any:
    """The thing at "module" or "module:name"."""
    module, _, name = path.partition(":")
    return getattr(import_module(module), name) if name else import_module(module)


@dataclass(frozen=True, kw_only=True)
class Correction:
    """A release's correction of a method. It raises the method's version, and turns stored results stale."""

    reason: str  # completes: The study is stale, because ...
    # "module:function". Given a study's inputs and parameters, it says whether this changes its results.
    # Without it, every stored study of the kind turns stale.
    applies: str | None = None

    def changes(self, inputs: object, parameters: Parameters) -> bool:
        return self.applies is None or bool(_imported(self.applies)(inputs, parameters))


@dataclass(frozen=True, kw_only=True)
class StudyKind(Generic[Keywords]):
    """One kind of study. As an attribute of a class, it is that class's method for running such a study.

    Code is named by its path, and imported only when it is needed, so that start-up stays quick.
    """

    name: str  # of the API method, and in the view studies
    parameters: Callable[Keywords, Parameters]  # a subclass of Parameters
    module: str  # has read(reader, parameters) -> Inputs, and compute(inputs, parameters) -> Results
    purpose: str  # one or two sentences of help
    example: str  # what follows the command on a command line
    title: str  # of its sections in the report
    method: str  # whose method it is
    figures: str | None = None  # "module:function" that draws its section of the report
    advice: str | None = None  # "module:function". Given a connection and a study that has just run, it gives notes.
    group: str | None = None  # the command that it is a subcommand of, as select is for select_zones
    corrections: tuple[Correction, ...] = ()  # in the order of their release

    @property
    def method_version(self) -> int:
        return 1 + len(self.corrections)

    @property
    def command(self) -> str:
        return f"{self.group} {self.name.removeprefix(f'{self.group}_')}" if self.group else self.name

    @property
    def parameter_class(self) -> type[Parameters]:
        return cast("type[Parameters]", self.parameters)

    @property
    def code(self) -> Any:
        return _imported(self.module)

    @property
    def draw(self) -> Any:
        return _imported(self.figures) if self.figures else None

    def advise(self, con: object, study: str) -> list[str]:
        return _imported(self.advice)(con, study) if self.advice else []

    @cached_property
    def signature(self) -> inspect.Signature:
        """Of the API method, without `self`."""
        return inspect.signature(self.parameters).replace(return_annotation=Outcome)

    @cached_property
    def _function(self) -> Callable[..., Outcome]:
        study = self.signature.parameters["study"]

        def method(warehouse: Any, /, study: Any = study.default, **given: Any) -> Outcome:
            if study is inspect.Parameter.empty:
                raise TypeError(f"{self.name}() needs a name for the study as its first argument")
            return warehouse._run_study(self, study, given)

        described = [f"    {name}: {option.description}" for name, option in self.parameter_class.options().items()]
        method.__name__, method.__qualname__ = self.name, f"Warehouse.{self.name}"
        method.__doc__ = "\n".join([self.purpose, "", "Args:", "    study: Name for the results.", *described])
        receiver = inspect.Parameter("self", inspect.Parameter.POSITIONAL_OR_KEYWORD)
        method.__signature__ = self.signature.replace(  # type: ignore[attr-defined]
            parameters=[receiver, *self.signature.parameters.values()]
        )
        return method

    @overload
    def __get__(self, warehouse: None, owner: type) -> Callable[Concatenate[Any, Keywords], Outcome]: ...
    @overload
    def __get__(self, warehouse: object, owner: type) -> Callable[Keywords, Outcome]: ...
    def __get__(self, warehouse: object, owner: type) -> Any:
        return self._function.__get__(warehouse, owner)

    def parsed(self, study: str, given: Mapping[str, Any]) -> Parameters:
        return self.parameter_class.of(study, given)
