"""The errors that a program can tell apart. Each is a problem that the user can fix."""

from quakehouse.schema.messages import first_parameter


class QuakehouseError(Exception):
    """Base of all errors. The message is one line: where, what, and what to do.

    `parameter` is the keyword at fault, or the one that settles the matter. Unless it is given, it is the
    first that the message names. It is None when no keyword is concerned.
    """

    def __init__(self, message: str, *, parameter: str | None = None) -> None:
        super().__init__(message)
        self.parameter = parameter or first_parameter(message)


class ParameterError(QuakehouseError):
    """A parameter is missing, unknown, out of range, or at odds with another."""


class UnknownNameError(ParameterError):
    """A parameter names a study, load, model or record that the warehouse does not have."""


class AmbiguousNameError(ParameterError):
    """A name could mean several things. The message says how to spell each."""


class InputFileError(QuakehouseError):
    """A file cannot be loaded as it is."""


class StudyError(QuakehouseError):
    """The data and the parameters together allow no result."""


class QueryError(QuakehouseError):
    """A user's SQL failed."""


class WarehouseError(QuakehouseError):
    """The warehouse file cannot be opened, or a change to it cannot be kept."""


class ExportError(QuakehouseError):
    """Results cannot be written where, or in the form that, they were asked for."""


class ServiceError(QuakehouseError):
    """Another machine failed or refused: an archive, PostgreSQL or a Dask cluster."""


class MissingExtraError(QuakehouseError):
    """The work needs an optional package. The message names the extra to install."""
