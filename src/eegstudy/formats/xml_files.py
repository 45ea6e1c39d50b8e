"""XML of bounded size, without entities or namespaces."""

from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from eegstudy.errors import StudyError
from eegstudy.formats.limits import header_bytes


def read_xml(path: Path) -> Element:
    if not path.is_file():
        raise StudyError(f"its file {path.name} is missing. Copy the whole folder again.")
    try:
        root: Element = fromstring(header_bytes(path))
    except (ParseError, DefusedXmlException, LookupError) as error:
        raise StudyError(f"{path.name} is not sound XML ({error}). Copy it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def text_of(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()
