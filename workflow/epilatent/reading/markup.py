"""What calamine does not tell about an xlsx file, from a scan of its XML."""

import io
import posixpath
import re
import zipfile
from collections import defaultdict
from dataclasses import dataclass, field
from xml.etree import ElementTree

import numpy as np

_NAME = rb"(?:\w+:)?"
_CELL = rb"<" + _NAME + rb'c (?=[^>]*?\br="([A-Z]+)(\d+)")([^>]*[^/])>(.*?)</' + _NAME + rb"c>"
_VALUE = re.compile(rb"<" + _NAME + rb"v(?: ?/>|(?: [^>]*)?>([^<]*))")
_FORMULA = re.compile(rb"<" + _NAME + rb"f[ >/]")
_LAST_VALUE = re.compile(rb'(?s).* r="[A-Z]+(\d+)"[^>]*(?<!/)><(?!/)')
_GAP = 200
"""Empty columns, beyond which a cell is a stray."""


@dataclass
class Markup:
    """Rows and columns count from 0."""

    shape: tuple[int, int] = (0, 0)
    """At most. calamine takes memory for all of it, however empty."""
    errors: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    """By column and row, the formulas with an error or no value, which calamine shows as empty."""
    notes: list[str] = field(default_factory=list)


def scan(archive: zipfile.ZipFile) -> tuple[dict[str, Markup], bool, bytes | None]:
    """Each sheet's markup; whether dates count from 1904; and the file without strays, if any."""
    path = next(name for name in archive.namelist() if name.endswith("workbook.xml"))
    folder, book = posixpath.dirname(path), archive.read(path)
    links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels/workbook.xml.rels")))
    targets = {
        link.get("Id"): posixpath.join(folder, link.get("Target", "")).lstrip("/") for link in links
    }
    unsure = bool(re.search(rb'fullCalcOnLoad="(?:1|true)"', book))
    found, mended = {}, {}
    for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheet"):
        member = targets[next(link for key, link in sheet.attrib.items() if key.endswith("}id"))]
        found[sheet.get("name", "")] = markup = Markup()
        xml = archive.read(member)
        if (kept := _measure(xml, markup)) is not xml:
            mended[member] = kept
        _find_errors(kept, markup, unsure)
        if b" hidden=" in xml and re.search(rb'row [^>]*hidden="(?:1|true)"', xml):
            markup.notes.append(
                "The sheet has hidden or filtered rows. They were read like the others."
            )
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as anew:
        for name in archive.namelist() if mended else ():
            anew.writestr(name, mended.get(name) or archive.read(name))
    return (
        found,
        bool(re.search(rb'date1904="(?:1|true)"', book)),
        copy.getvalue() if mended else None,
    )


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _measure(xml: bytes, markup: Markup) -> bytes:
    wide = set(re.findall(rb' r="([A-Z]{2,3})\d+"[^>]*(?<!/)>', xml))
    used = np.array(sorted({25, *map(_column, wide)}))
    last, strays = used[np.argmax(np.diff(used, append=used[-1] + 2 * _GAP) > _GAP)], []

    def unless_stray(cell: re.Match[bytes]) -> bytes:
        if _column(cell[1]) <= last:
            return cell[0]
        strays.append((cell[1] + cell[2]).decode())
        return b""

    if last < used[-1]:
        xml = re.sub(_CELL, unless_stray, xml, flags=re.DOTALL)
        markup.notes.append(
            f"What lies far to the right of the table, from {strays[0]}, was not read."
        )
    end = _LAST_VALUE.match(xml)
    markup.shape = int(end[1]) if end else 0, int(last) + 1
    return xml


def _find_errors(xml: bytes, markup: Markup, unsure: bool) -> None:
    """A program that writes formulas does not calculate them: it stores nothing, or else 0 and a
    mark on the workbook that its values are `unsure`."""
    if not any(sign in xml for sign in (b"<f>", b"<f ", b":f>", b":f ", b't="e"')):
        return
    stored: dict[int, dict[int, bytes]] = defaultdict(dict)
    for letters, number, attributes, inside in map(
        re.Match.groups, re.finditer(_CELL, xml, re.DOTALL)
    ):
        if b't="e"' in attributes or _FORMULA.search(inside):
            column, row, value = _column(letters), int(number) - 1, _VALUE.search(inside)
            if value and value[1] and b't="e"' in attributes:
                markup.errors[column][row] = value[1].decode()
            elif value and (value[1] or b't="str"' in attributes):
                stored[column][row] = value[1]
            else:
                markup.errors[column][row] = "#UNCALCULATED!"
    for column, values in stored.items():
        if unsure and set(values.values()) == {b"0"}:
            markup.errors[column] |= dict.fromkeys(values, "#UNCALCULATED!")
