"""Whether text can be read on a colour, by the contrast ratio of WCAG 2."""

LEAST_CONTRAST = 4.5  # level AA, for text of ordinary size

# What links stand on in static/core/ionowatch.css: the page, cards and the levels' tints.
LIGHT_GROUNDS = ("#f3f5f8", "#ffffff", "#e3f0f9", "#fdf0d2", "#fae3e6", "#eceef0", "#dff2e3")
DARK_GROUNDS = ("#0e151c", "#18222d", "#132c3f", "#382b0e", "#41171d", "#272e36", "#16331f")


def _channels(colour: str) -> bytes:
    return bytes.fromhex(colour.removeprefix("#"))


def _luminance(colour: str) -> float:
    shares = (channel / 255 for channel in _channels(colour))
    red, green, blue = (s / 12.92 if s <= 0.04045 else ((s + 0.055) / 1.055) ** 2.4 for s in shares)
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue


def contrast(colour: str, *grounds: str) -> float:
    """The lowest ratio, from 1 to 21, between a `#rrggbb` colour and any of the grounds."""
    pairs = (sorted((_luminance(colour), _luminance(ground))) for ground in grounds)
    return min((lighter + 0.05) / (darker + 0.05) for darker, lighter in pairs)


def for_the_dark(colour: str) -> str:
    """The colour, mixed with enough white to be read with ease in the dark scheme."""
    for step in range(21):
        mixed = "#" + bytes(round(c + (255 - c) * step / 20) for c in _channels(colour)).hex()
        if contrast(mixed, *DARK_GROUNDS) >= LEAST_CONTRAST + 1:
            break
    return mixed
