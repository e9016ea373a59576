"""Compact RINEX read directly, against Hatanaka's own encoder and decoder."""

import os
import random
from unittest import mock

import hatanaka
import numpy as np
import pytest

import processing
from processing.formats import compact_rinex, rinex_obs
from tests.support.mutation import mutated
from tests.support.rinex import assert_same_observations, event, header, record

ROUNDS = 150 * int(os.environ.get("IONOWATCH_FUZZ_ROUNDS", "1"))


def restless(version, chance, epochs=14):
    """Satellites and fields that come and go, numbers of every length and sign, and comments."""
    text = header(version)
    for number in range(epochs):
        names = [f"{s}{prn:02d}" for s in "GR" for prn in range(1, 8) if chance.random() < 0.85]
        chance.shuffle(names)

        def field():
            if chance.random() < 0.15:
                return " " * 16
            value = chance.choice([0, 1, 1, 1, -1]) * 10 ** chance.uniform(-3, 8.9)
            return f"{value:14.3f}{chance.choice('    0125')}{chance.choice(' 77')}"

        rows = [[field() for _ in range(6)] for _ in names]
        flag = int(chance.random() < 0.1)
        time = f"01 10 00 {number // 2:2d}{number % 2 * 30 + 0.0000123:11.7f}  {flag}{len(rows):3d}"
        if version >= 3:
            lines = [f"> 2024 {time}", *map("".join, zip(names, map("".join, rows), strict=True))]
        else:
            listing = ("".join(names[k : k + 12]) for k in range(0, len(names), 12))
            lines = [f" 24 {time}" + f"\n{'':32}".join(listing)]
            lines += ["".join(part) for row in rows for part in (row[:5], row[5:])]
        text += "".join(line.rstrip() + "\n" for line in lines)
        if chance.random() < 0.1:
            text += event(4, [record("spliced here", "COMMENT")], version)
    return text.encode()


def directly(data, **options):
    """None if it takes the reference decoder."""
    with mock.patch.object(compact_rinex, "_decoder", side_effect=NotImplementedError):
        try:
            return processing.read(data, **options)
        except (NotImplementedError, processing.InputError):
            return None


def by_the_reference(data, **options):
    with mock.patch.object(rinex_obs, "parse_compact", return_value=None):
        return processing.read(data, **options)


def assert_alike(actual, expected):
    assert_same_observations(actual, expected)
    for name in ("site", "warnings", "format", "simulated", "glonass_channels"):
        assert getattr(actual, name) == getattr(expected, name)


@pytest.mark.parametrize("version", [2.11, 3.04])
@pytest.mark.parametrize("seed", range(8))
def test_what_was_encoded_is_read_back_without_the_decoder(version, seed):
    text = restless(version, random.Random(seed))
    compact = hatanaka.rnx2crx(text, reinit_every_nth=[None, 5][seed % 2])
    for options in ({}, {"tec_interval_s": 30}, {"tec_interval_s": 60}):
        assert_alike(directly(compact, **options), processing.read(text, **options))


@pytest.mark.parametrize("version", [2.11, 3.04])
def test_damage_is_left_to_the_reference_or_read_as_it_reads_it(version):
    chance = random.Random(1)
    # The header is read as that of plain RINEX is, which forgives more than the decoder does.
    head, end, body = hatanaka.rnx2crx(restless(version, chance, 6)).partition(b"END OF HEADER\n")
    direct = 0
    for _ in range(ROUNDS):
        if found := directly(data := head + end + mutated(body, chance)):
            assert_alike(found, by_the_reference(data))
            direct += 1
    assert 0 < direct < ROUNDS / 2


@pytest.mark.parametrize("name", ["netherlands-2021-01-01/delf*", "formats/obs/GRAS*"])
def test_real_files(real_data, name):
    path = next(real_data.glob(name))
    found = directly(path, tec_interval_s=30)
    assert np.isfinite(next(iter(found.systems["G"].values.values()))).any()
    assert_alike(found, by_the_reference(path, tec_interval_s=30))
