"""Converts one log with pyrtklib5, as a program of its own, so that a crash stays in it.

Arguments: RTKLIB's name for the format, the log, and the observation and navigation files to write.
It imports nothing of Ionowatch, which keeps its start short.
"""

import sys


def main(kind: str, log: str, observations: str, navigation: str) -> int:
    import pyrtklib5 as rtklib

    options = rtklib.rnxopt_t()
    options.rnxver, options.ttol, options.outiono = 304, 0.005, 1
    options.navsys, options.freqtype = rtklib.SYS_ALL, 0xFF
    options.obstype = rtklib.OBSTYPE_PR | rtklib.OBSTYPE_CP
    for system in range(7):
        for code in range(rtklib.MAXCODE):
            options.mask[system, code] = "1"
    # It keeps one signal on each band, and Septentrio's usual one on GLONASS L2 is not its own.
    for index, letter in enumerate("-RL2C" if kind == "SEPT" else ""):
        options.rcvopt[index] = letter
    outputs = [observations, navigation, *[""] * 7]
    return int(rtklib.convrnx(getattr(rtklib, f"STRFMT_{kind}"), options, log, outputs) <= 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
