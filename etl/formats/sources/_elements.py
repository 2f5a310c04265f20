"""The values in NRML, the XML of OpenQuake. Tags are matched in any namespace."""

import math
from xml.etree.ElementTree import Element

from quakehouse.etl.files.documents import parse_xml, tag_of
from quakehouse.etl.files.paths import InputFile
from quakehouse.etl.formats.sources._geometry import BadSource
from quakehouse.etl.tables import decode

_SNIFFED_BYTES = 4000


def top_elements(file: InputFile, tag: str, parses_others: bool = True) -> list[Element]:
    """Those of an NRML file that have this tag. Any other file has none.

    One reader parses NRML without the tag, so that broken XML is refused as such. The others need not.
    """
    if "<nrml" not in decode(file.data[:_SNIFFED_BYTES]):
        return []
    text = decode(file.data)
    return parse_xml(file.file, text).findall(f"{{*}}{tag}") if parses_others or tag in text else []


def within(element: Element, tag: str) -> list[Element]:
    """At any depth."""
    return element.findall(f".//{{*}}{tag}")


def attribute(element: Element, name: str) -> str:
    if name not in element.attrib:
        raise BadSource(f"the attribute {name} of {tag_of(element)} is missing")
    return element.attrib[name]


def finite(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise BadSource(f'"{text[:40]}" is not a number such as 4.5')
    return value


def number(element: Element, name: str) -> float:
    return finite(attribute(element, name))


def numbers(element: Element, tag: str) -> list[float]:
    """The content of the first such element within this one."""
    words = element.findtext(f".//{{*}}{tag}", default="").split()
    if not words:
        raise BadSource(f"the element {tag} is missing or empty")
    return [finite(word) for word in words]


def single(element: Element, tag: str, default: float | None = None) -> float:
    """The one number in the first such element. With a default, the element may be missing."""
    if default is not None and not within(element, tag):
        return default
    return numbers(element, tag)[0]
