"""Words on a picture. rviz keeps its last image for ever, so each says what it is and of when."""

from functools import lru_cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from bed_common.samples import Values
from bed_station.views.pictures import HEIGHT, WIDTH, Picture, picture

LINE_HEIGHT = 36
_BACKGROUND, _INK = (24, 28, 34), (235, 240, 245)
_LARGEST, _SMALLEST, _MARGIN = 26, 10, 8


def titled(label: str, state: str, shares: Values | None) -> Picture:
    """Return the bed's name and a line about the picture, above the mat or a blank."""
    height = HEIGHT - 2 * LINE_HEIGHT
    if shares is None:
        body = np.full((height, WIDTH, 3), _BACKGROUND, np.uint8)
    else:
        body = picture(shares, height)
    return np.concatenate([_line(label), _line(state), body])


@lru_cache(maxsize=128)
def _line(text: str) -> Picture:
    size = _LARGEST
    while size > _SMALLEST and _font(size).getlength(text) > WIDTH - 2 * _MARGIN:
        size -= 2
    image = Image.new("RGB", (WIDTH, LINE_HEIGHT), _BACKGROUND)
    ImageDraw.Draw(image).text((_MARGIN, LINE_HEIGHT // 2), text, _INK, _font(size), "lm")
    return np.asarray(image)


@lru_cache
def _font(size: int) -> ImageFont.FreeTypeFont:
    # matplotlib ships this font, so it is there on a host without any other.
    from matplotlib import get_data_path

    shipped = Path(get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
    # A distribution may have moved it to the system's fonts, where Pillow looks for a bare name.
    return ImageFont.truetype(str(shipped) if shipped.exists() else shipped.name, size)
