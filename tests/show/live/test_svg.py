import base64
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely

from mcmlib.show import marks
from mcmlib.show.live import svg
from mcmlib.show.live.scene import Plot, Scene
from mcmlib.show.style import SEEN, UNSEEN


def test_a_map_has_equal_axes_with_north_up(pixels):
    seen_in_the_south = np.array([[100, 100], [0, 0]])
    shade = marks.Shade(seen_in_the_south, shapely.box(100, 0, 300, 100), marks.COVERAGE_SCALE)
    (plot,) = svg.frame(Scene([Plot([shade], (0, 0, 400, 200))], ""))["plots"]
    *_, width, height = plot["box"]
    image = ElementTree.fromstring(plot["svg"]).find(".//image")
    placed = [float(image.get(name)) for name in ("x", "y", "width", "height")]
    assert width == 2 * height
    assert placed == pytest.approx([width / 4, height / 2, width / 2, height / 2])
    north, south = pixels(base64.b64decode(image.get("href").split(",")[1]))[:, 0]
    assert (bytes(north.tolist()).hex(), bytes(south.tolist()).hex()) == (UNSEEN[1:], SEEN[1:])


def test_words_stay_text():
    words = '<b onclick="x">a & b</b>'
    layers = [marks.Note((0, 0), words), marks.line([(0, 0), (1, 1)], label=words)]
    frame = svg.frame(Scene([Plot(layers, (0, 0, 1, 1), words, (words, words))], ""))
    assert list(ElementTree.fromstring(frame["plots"][0]["svg"]).itertext()).count(words) == 4
    assert list(ElementTree.fromstring(frame["legend"]).itertext()) == [words]
