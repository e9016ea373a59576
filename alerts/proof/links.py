"""A user's position log, cut down to its quarter-hours so that it fits into a report's address.

So the link to a report shows the log too, and the portal stores nothing of anyone's movements.
"""

import base64
import binascii

import numpy as np
from django.utils.translation import gettext as _

from processing.errors import InputError
from processing.positions.truth import BAD, GOOD, QUARTER_S, Truth

# After the first quarter's number, 16 bits for each: two of label, and the error's logarithm.
_LABELS = ("left_out", GOOD, BAD, "left_out")
_LEAST_M, _STEPS_A_DECADE, _ERROR_BITS = 1e-4, 2000, 14
_MOST_CHARACTERS = 2000


def pack_log(truth: Truth) -> str:
    """For quarter-hours that follow each other."""
    steps = np.log10(np.maximum(truth.error_m / _LEAST_M, 1)) * _STEPS_A_DECADE + 1
    steps = np.nan_to_num(steps).round().clip(0, 2**_ERROR_BITS - 1)
    label = (truth.label == GOOD) + 2 * (truth.label == BAD)
    first = int(truth.time_gps_s[0] // QUARTER_S).to_bytes(4)
    cells = (label * 2**_ERROR_BITS + steps).astype(">u2")
    return base64.urlsafe_b64encode(first + cells.tobytes()).decode().rstrip("=")


def unpack_log(text: str) -> Truth:
    try:
        content = base64.b64decode(text + "=" * (-len(text) % 4), b"-_", validate=True)
        cells = np.frombuffer(content[4:], ">u2")
    except (binascii.Error, ValueError):
        cells = np.empty(0, ">u2")
    if not len(cells) or len(text) > _MOST_CHARACTERS:
        raise InputError(_("The position log in this link is damaged. Send the log again."))
    label, steps = np.divmod(cells.astype(int), 2**_ERROR_BITS)
    return Truth.from_columns(
        (int.from_bytes(content[:4]) + np.arange(len(cells))) * QUARTER_S,
        label=np.array(_LABELS)[label],
        error_m=np.where(steps, _LEAST_M * 10 ** ((steps - 1) / _STEPS_A_DECADE), np.nan),
    )
