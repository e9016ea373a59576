"""XYZ tiles in Web Mercator. PostGIS cuts the features, for pictures and vector tiles alike."""

import io
import json
import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from django.conf import settings
from django.db import connection
from PIL import Image, ImageColor, ImageDraw, ImageFont, PngImagePlugin

from alerts.lookup.questions import Box
from processing.levels import Level
from processing.palette import LEVEL_COLOURS, SIMULATED_COLOUR

Feature = dict[str, Any]

MOST_ZOOM = 22

_SIZE_PX, _EXTENT = 256, 4096
_MARGIN = 0.25  # of a tile: a station's name reaches this far into the next one
_INK = "#17212b"
# Long sides get more corners first, since a line that is straight in degrees is bent in Mercator.
_CUT = f"""
    SELECT number, feature -> 'properties' AS properties, ST_AsMVTGeom(
        ST_Transform(ST_Segmentize(ST_ClipByBox2D(
            ST_GeomFromGeoJSON(feature -> 'geometry'), ST_MakeEnvelope(-180, -86, 180, 86, 4326)
        ), 1), 3857),
        ST_TileEnvelope(%(z)s, %(x)s, %(y)s), {_EXTENT}, {round(_MARGIN * _EXTENT)}
    ) AS shape
    FROM jsonb_array_elements(%(features)s::jsonb) WITH ORDINALITY AS given(feature, number)
"""


@dataclass(frozen=True)
class Tile:
    z: int
    x: int
    y: int  # from the north

    @property
    def exists(self) -> bool:
        return self.z <= MOST_ZOOM and max(self.x, self.y) < 2**self.z

    def reach(self) -> Box:
        """Where the features lie that may show in it."""
        sides = (-_MARGIN, 1 + _MARGIN)
        west, east = ((self.x + side) / 2**self.z * 360 - 180 for side in sides)
        north, south = (
            math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * (self.y + side) / 2**self.z))))
            for side in sides
        )
        return max(west, -180), south, min(east, 180), north

    def within(self, z: int) -> "Tile":
        """The tile of a lower zoom that holds it."""
        return Tile(z, self.x >> (self.z - z), self.y >> (self.z - z))


def vectors(tile: Tile, features: list[Feature], layer: str) -> bytes:
    """A Mapbox vector tile, with no bytes if nothing lies in it."""
    rows = f"SELECT shape, properties FROM ({_CUT}) cut WHERE shape IS NOT NULL ORDER BY number"
    statement = f"SELECT ST_AsMVT(kept, %(layer)s, {_EXTENT}, 'shape') FROM ({rows}) kept"
    return bytes(_ask(statement, tile, features, layer=layer)[0][0] or b"")


def picture(tile: Tile, features: list[Feature], simulated: bool) -> bytes:
    """A PNG to lay over a base map. Each level has a texture or a shape as well as a colour."""
    image = Image.new("RGBA", (_SIZE_PX, _SIZE_PX))
    pen = ImageDraw.Draw(image)
    statement = f"SELECT number, ST_AsGeoJSON(ST_Multi(shape)) FROM ({_CUT}) cut ORDER BY number"
    shapes = [{"geometry": each["geometry"]} for each in features]
    for number, text in _ask(statement, tile, shapes):
        if text is None:
            continue
        shape, own = json.loads(text), features[number - 1]["properties"]
        level = Level[own.get("level", "unknown").upper()]
        for part in shape["coordinates"]:
            if shape["type"] == "MultiPolygon":
                _fill(image, part, level)
            elif shape["type"] == "MultiLineString":
                _line(pen, part, level)
            elif "code" in own:
                _station(pen, _pixels([part])[0], own["code"])
            else:
                _point(pen, _pixels([part])[0], level)
    notes = PngImagePlugin.PngInfo()
    if mark := "SIMULATED" if simulated else "REPLAY" if settings.REPLAY_CLOCK else "":
        _write(pen, (6, _SIZE_PX - 12), mark, SIMULATED_COLOUR)
        notes.add_text("Warning", mark)
    image.save(file := io.BytesIO(), "png", pnginfo=notes)
    return file.getvalue()


def _ask(statement: str, tile: Tile, features: list[Feature], **more: str) -> list[Any]:
    with connection.cursor() as cursor:
        cursor.execute(statement, vars(tile) | more | {"features": json.dumps(features)})
        return cursor.fetchall()


def _pixels(points: list[list[float]]) -> list[tuple[float, float]]:
    return [(x * _SIZE_PX / _EXTENT, y * _SIZE_PX / _EXTENT) for x, y in points]


def _fill(image: Image.Image, rings: list[Any], level: Level) -> None:
    mask = Image.new("1", image.size)
    for index, ring in enumerate(rings):
        ImageDraw.Draw(mask).polygon(_pixels(ring), fill=int(index == 0))
    image.paste(_texture(level), mask=mask)


@cache
def _texture(level: Level) -> Image.Image:
    """As on the portal's own maps: dots, plain, hatched and cross-hatched."""
    row, column = np.mgrid[:_SIZE_PX, :_SIZE_PX] % 8
    rising, falling = row + column == 7, row == column
    marks = {
        Level.UNKNOWN: (row == 4) & (column == 4),
        Level.QUIET: row < 0,
        Level.MODERATE: rising,
        Level.HIGH: rising | falling,
    }
    pixels = np.empty((_SIZE_PX, _SIZE_PX, 4), np.uint8)
    pixels[..., :3] = ImageColor.getrgb(LEVEL_COLOURS[level])
    pixels[..., 3] = np.where(marks[level], 220, 40 if level == Level.UNKNOWN else 110)
    return Image.fromarray(pixels)


def _line(pen: ImageDraw.ImageDraw, points: list[Any], level: Level) -> None:
    width_px = 5 if level == Level.HIGH else 2
    pen.line(_pixels(points), "white", width_px + 2, "curve")
    pen.line(_pixels(points), LEVEL_COLOURS[level], width_px, "curve")


def _point(pen: ImageDraw.ImageDraw, at: tuple[float, float], level: Level) -> None:
    if level > Level.QUIET:
        sides = 4 if level == Level.HIGH else 3
        pen.regular_polygon((at, 5), sides, fill=LEVEL_COLOURS[level], outline=_INK)
    else:
        pen.circle(at, 2.5, LEVEL_COLOURS[level])


def _station(pen: ImageDraw.ImageDraw, at: tuple[float, float], code: str) -> None:
    pen.circle(at, 4, _INK, "white")
    _write(pen, (at[0] + 7, at[1]), " ".join(code.split())[:6], _INK)


def _write(pen: ImageDraw.ImageDraw, at: tuple[float, float], text: str, colour: str) -> None:
    font = ImageFont.load_default(12)
    pen.text(at, text, colour, font, "lm", stroke_width=2, stroke_fill="white")
