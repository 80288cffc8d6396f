"""KML and KMZ. Only the document itself is read: links in it are never followed."""

import re
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from mcmlib.errors import InputError
from mcmlib.survey.read.notation.numbers import parse_number
from mcmlib.survey.read.notes import note
from mcmlib.survey.read.records import WGS84, Drawing, Feature, Kind, positions
from mcmlib.survey.read.source import Format, Source, laid_out_as, unpack


def read_kml(source: Source) -> Drawing:
    root = source.xml
    if root.find(".//networklink") is not None:
        note("Its network links are not followed. Save what they show into the file itself.")
    with laid_out_as("KML"):
        return Drawing(_kml_features(root, {}), WGS84)


def _kml_features(node: Element, properties: dict[str, str]) -> list[Feature]:
    if node.tag == "placemark":
        values = [(data, data.findtext("value")) for data in node.iter("data")]
        values += [(data, data.text) for data in node.iter("simpledata")]
        properties = {data.get("name", "").strip().lower(): text or "" for data, text in values}
    if node.tag == "polygon":
        outlines = node.findall("outerboundaryis/linearring")
        holes = node.findall("innerboundaryis/linearring")
        if len(outlines) != 1 or node.find("innerboundaryis/coordinates") is not None:
            raise InputError(
                "A Polygon's boundary has no LinearRing around its coordinates. "
                "Add it, or export the file again."
            )
        return [Feature("polygon", [_kml_points(ring) for ring in outlines + holes], properties)]
    kinds: dict[str, Kind] = {"linearring": "polygon", "linestring": "line", "point": "point"}
    if node.tag in kinds:
        return [Feature(kinds[node.tag], [_kml_points(node)], properties)]
    return [feature for child in node for feature in _kml_features(child, properties)]


def _kml_points(node: Element) -> np.ndarray:
    text = " ".join(node.findtext("coordinates", "").split())
    rows = [position.split(",") for position in re.sub(" ?, ?", ",", text).split()]
    for row in rows:
        if len(row) not in (2, 3):
            raise InputError(
                f"{','.join(row)!r:.60} is not a KML position. "
                "Write lon,lat or lon,lat,altitude with decimal points, and spaces between them."
            )
    return positions([(parse_number(row[0], "."), parse_number(row[1], ".")) for row in rows])


def read_kmz(source: Source) -> Drawing:
    members = unpack(source.data, (".kml",))
    document = members.get("doc.kml", next(iter(members.values()), None))
    if document is None:
        raise InputError("It is damaged, or holds no KML file. Export it again.")
    return read_kml(replace(source, data=document))


FORMATS = [
    Format("KML", (".kml",), read_kml, lambda source: source.root_tag not in (None, "gpx")),
    Format("KMZ", (".kmz",), read_kmz, lambda source: source.packs(".kml")),
]
