"""Streaming XML's elements, with no entities, and within limits of depth and size."""

from collections.abc import Container, Iterable, Iterator
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers.expat import ExpatError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from backoffice.files.limits import MAX_DEPTH, MAX_RECORD_BYTES, PastLimit
from models.errors import TrueupError


def read_elements(
    chunks: Iterable[bytes], name: str, whole: Container[str], encoding: str | None = None
) -> Iterator[Element]:
    """Those named in `whole` with all that is in them, and each one outside these bare, as it opens.

    Tags lose their namespaces. An attribute that has one is named `namespace}name`.
    """
    parser = DefusedXMLParser(forbid_dtd=True, encoding=encoding).parser
    found: list[Element] = []
    builder: TreeBuilder | None = None
    depth = top = began = fed = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal builder, depth, top, began
        if (depth := depth + 1) > MAX_DEPTH:
            raise PastLimit(name, "is nested too deeply", MAX_DEPTH, "levels")
        tag = tag.rpartition("}")[2]
        if builder is None:
            began = parser.CurrentByteIndex
            if tag not in whole:
                found.append(Element(tag, attributes))
                return
            builder, top = TreeBuilder(), depth
            parser.CharacterDataHandler = builder.data
        builder.start(tag, attributes)

    def end(tag: str) -> None:
        nonlocal builder, depth
        if builder is not None:
            element = builder.end(tag)
            if depth == top:
                found.append(element)
                builder = parser.CharacterDataHandler = None
        depth -= 1

    parser.ordered_attributes = False
    parser.DefaultHandlerExpand = parser.CharacterDataHandler = parser.CommentHandler = None
    parser.ProcessingInstructionHandler = None
    parser.StartElementHandler, parser.EndElementHandler = start, end
    try:
        for chunk in chunks:
            parser.Parse(chunk, False)
            if (fed := fed + len(chunk)) - began > MAX_RECORD_BYTES:
                raise PastLimit(name, "has a row or element that is too long", MAX_RECORD_BYTES, "bytes")
            yield from found
            found.clear()
        parser.Parse(b"", True)
    except DefusedXmlException:
        raise TrueupError(f"{name}: is XML with a DOCTYPE or entities, which are not read; remove them") from None
    except (ExpatError, LookupError, ValueError) as error:
        raise TrueupError(f"{name}: is XML that is damaged or cut short ({error})") from None
    yield from found
