"""Parses JSON and XML within a limit on their nesting."""

import json
import re
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from quakehouse.etl.files import limits
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.messages import first_line

_ESCAPE = re.compile(rb"\\.", re.DOTALL)
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))


def _too_deep(file: str) -> InputFileError:
    return InputFileError(f"{file} is nested more than {limits.NESTING} deep, the limit. Check the export.")


def _json_depth(text: str) -> int:
    marks = np.frombuffer(_ESCAPE.sub(b"", text.encode()).translate(None, _NOT_STRUCTURE), dtype=np.uint8)
    is_in_string = np.logical_xor.accumulate(marks == ord('"'))
    brackets = marks[~is_in_string & (marks != ord('"'))]
    steps = np.where(np.isin(brackets, list(b"[{")), np.int32(1), np.int32(-1))
    return int(steps.cumsum(dtype=np.int32).max(initial=0))


def parse_json(file: str, text: str) -> Any:
    if _json_depth(text) > limits.NESTING:
        raise _too_deep(file)
    try:
        return json.loads(text)
    except ValueError as error:
        raise InputFileError(f"{file} is broken JSON: {first_line(error)}. Export it again.") from None


class _ShallowTree(ElementTree.TreeBuilder):
    def __init__(self, file: str) -> None:
        super().__init__()
        self._file, self._depth = file, 0

    def start(self, tag: Any, attributes: Any, /) -> Element:
        self._depth += 1
        if self._depth > limits.NESTING:
            raise _too_deep(self._file)
        return super().start(tag, attributes)

    def end(self, tag: str, /) -> Element:
        self._depth -= 1
        return super().end(tag)


def parse_xml(file: str, text: str) -> Element:
    """The root element. Match its tags as {*}name, in any namespace."""
    try:
        if "<!ENTITY" in text:  # they can blow a small file up beyond any memory
            raise ElementTree.ParseError("entities are not allowed")
        return ElementTree.fromstring(text.lstrip(), ElementTree.XMLParser(target=_ShallowTree(file)))
    except (ElementTree.ParseError, ValueError) as error:
        raise InputFileError(f"{file} is broken XML: {error}. Export it again.") from None


def tag_of(element: Element) -> str:
    """Without its namespace."""
    return element.tag.rpartition("}")[2]
