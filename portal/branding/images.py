"""The logo and the app's icons. What is served is always drawn here, never the uploaded file."""

from io import BytesIO
from typing import IO

from django.utils.translation import gettext as _
from PIL import Image, ImageDraw, ImageOps

from processing.errors import InputError

LARGEST_FILE_MB = 2
LARGEST_SIDE_PX = 4000
ICON_SIZES_PX = (32, 180, 192, 512)

_KEPT_PX = (512, 512)
_HEADER_PX = (256, 64)  # twice the size that it is shown at
_SAFE_SHARE = 0.8  # of an icon's width: the circle that no launcher's mask cuts into


def _png(image: Image.Image) -> bytes:
    file = BytesIO()
    image.save(file, "PNG")
    return file.getvalue()


def read_logo(file: IO[bytes], size_bytes: int) -> bytes:
    """An uploaded picture as a PNG of modest size, without its metadata. Raises `InputError`."""
    if size_bytes > LARGEST_FILE_MB * 2**20:
        raise InputError(_("The logo can be at most %(size)d MB.") % {"size": LARGEST_FILE_MB})
    too_wide = _("The logo can be at most %(size)d pixels wide and high.")
    try:
        with Image.open(file, formats=("PNG", "JPEG", "WEBP")) as given:
            if max(given.size) > LARGEST_SIDE_PX:
                raise Image.DecompressionBombError
            image = ImageOps.exif_transpose(given).convert("RGBA")
    except (Image.DecompressionBombError, Image.DecompressionBombWarning):
        raise InputError(too_wide % {"size": LARGEST_SIDE_PX}) from None
    except (OSError, SyntaxError, ValueError):
        message = _("The logo must be a whole PNG, JPEG or WebP file. Export an SVG as PNG first.")
        raise InputError(message) from None
    image.thumbnail(_KEPT_PX)
    image.info.clear()
    return _png(image)


def header_logo(logo: bytes) -> bytes:
    image = Image.open(BytesIO(logo))
    image.thumbnail(_HEADER_PX)
    return _png(image.quantize())  # every page loads it


def icon(logo: bytes, size_px: int) -> bytes:
    """A full square, which a launcher may cut to any shape. With no logo, the product's own."""
    if not logo:
        return _png(_own_icon().resize((size_px, size_px), Image.Resampling.LANCZOS))
    image = Image.open(BytesIO(logo))
    is_tab = size_px == min(ICON_SIZES_PX)
    span_px = max(image.size) if is_tab else abs(complex(*image.size)) / _SAFE_SHARE
    width, height = (max(round(side * size_px / span_px), 1) for side in image.size)
    fitted = image.resize((width, height), Image.Resampling.LANCZOS)
    square = Image.new("RGB", (size_px, size_px), "white")
    square.paste(fitted, ((size_px - width) // 2, (size_px - height) // 2), fitted)
    return _png(square)


def _own_icon() -> Image.Image:
    """The arcs over a receiver of static/core/icon.svg."""
    image = Image.new("RGB", (1024, 1024), "#10263f")
    draw = ImageDraw.Draw(image)
    for radius, colour in ((430, "#f0a81c"), (270, "#7cc0ec")):
        draw.arc((512 - radius, 700 - radius, 512 + radius, 700 + radius), 220, 320, colour, 76)
    draw.circle((512, 680), 68, "white")
    return image
