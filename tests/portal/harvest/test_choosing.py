"""Which archive and which version a file is taken from, and sources that deliver in vain."""

import gzip
import os
import re
from datetime import timedelta

import numpy as np
import pytest

from portal.harvest import tasks
from portal.harvest.archives import paths
from portal.harvest.archives.catalogue import presets
from portal.harvest.download import download_support_files
from portal.harvest.presets import apply_preset
from portal.harvest.support import add_preset_sources
from portal.harvest.sweep import Sweep
from portal.ingest.models import Dataset
from processing.grades import is_provisional
from tests.portal.harvest.test_rounds import BKG, NOON, harvest, hourly, simulated_files
from tests.support.archives import WebArchive
from tests.support.harvesting import add_source
from tests.support.loading import load, run_jobs

pytestmark = pytest.mark.usefixtures("clock", "db")

HOUR = timedelta(hours=1)
MIDNIGHT = NOON - 12 * HOUR
PIPELINE = "ingest.", "products.update_station", "products.apply_orbits"


def mirrored(key, start, station=""):
    """A path in the mirror that fits a preset."""
    path = paths.expand(presets()[key].template, start, station)
    return presets()[key].url.partition("://")[2] + re.sub(r"\[(.)[^]]*]", r"\1", path)


def sweep(network, start, span, support):
    return Sweep(network=network, start=start, end=start + span, support=support).run()


@pytest.mark.parametrize(
    ("name", "station", "fallbacks"),
    [
        ("north-america", "BAKE00CAN", ["gssc-hourly", "ga-hourly", "nrcan-15min"]),
        ("northern-europe", "KIRU00SWE", ["bev-hourly", "gssc-hourly", "bev-ftp-hourly"]),
    ],
)
def test_a_preset_outlives_bkg_without_a_login(mirror, name, station, fallbacks):
    network = apply_preset(name)
    for back, key in enumerate(fallbacks, 1):
        start = NOON - back * HOUR
        for first in ("bkg-hourly", "euref-hourly", "bkg-ftp-hourly"):
            mirror.faults[mirrored(first, start, station).rpartition("/")[0] + "/"] = [503] * 9
        mirror.files[mirrored(key, start, station)] = gzip.compress(key.encode())
    assert sweep(network, NOON - 3 * HOUR, 3 * HOUR, support=False).new_files == 3
    assert network.sources.get(name="bkg-hourly").state == "failing"
    working = network.sources.filter(fetches__station=station[:4])
    assert sorted(source.name for source in working) == sorted(fallbacks)


def test_todays_navigation_follows_the_form_that_grows(network, mirror, clock, tmp_path):
    stale, fresh = (simulated_files(MIDNIGHT + hours * HOUR, 1)[0] for hours in (1, 11))
    receiver, stream = (
        f"{BKG}/BRDC/2024/132/BRDC00WRD_{form}_20241320000_01D_MN.rnx.gz" for form in "RS"
    )
    mirror.files = {receiver: gzip.compress(stale)}
    add_preset_sources(network, ["bkg-navigation-today"])
    sweep(network, MIDNIGHT, 24 * HOUR, support=True)
    mirror.files[stream] = gzip.compress(fresh)
    for _ in range(2):
        clock.advance(minutes=15)
        sweep(network, MIDNIGHT, 24 * HOUR, support=True)
    run_jobs("ingest.")
    assert mirror.downloads == [receiver, stream]
    assert Dataset.objects.latest("end").end >= NOON - HOUR

    found = download_support_files(NOON.date(), ["navigation"], tmp_path)
    assert "_S_" in found.paths["navigation"].name


def sp3(start, shift_km):
    """One satellite on a circle."""
    lines = [f"#cP{start:%Y %m %d}  0  0  0.00000000      96 ORBIT IGS20 HLM  IGS"]
    lines += ["## 2313 0.00000000   900.00000000 60438 0.0", "%c G  cc GPS ccc cccc cccc cccc"]
    for step in range(96):
        x_km, y_km = (26_560 * f(step * np.pi / 24) for f in (np.cos, np.sin))
        lines.append(f"*  {start + step * HOUR / 4:%Y %m %d %H %M}  0.00000000")
        lines.append(f"PG01{x_km:14.6f}{y_km:14.6f}{100 + shift_km:14.6f}{1:14.6f}")
    return gzip.compress("\n".join([*lines, "EOF\n"]).encode())


def test_final_orbits_replace_rapid_ones_once_they_can_be_read(network, mirror, clock):
    day = MIDNIGHT - 48 * HOUR
    add_preset_sources(network, ["bkg-orbits", "gssc-orbits", "bkg-orbits-rapid"])

    def in_use():
        sweep(network, day, 24 * HOUR, support=True)
        run_jobs("ingest.")
        return [dataset.file.name[:10] for dataset in Dataset.objects.all()]

    mirror.files[mirrored("bkg-orbits-rapid", day)] = sp3(day, 0)
    assert in_use() == ["IGS0OPSRAP"]
    clock.advance(days=13)
    mirror.files[mirrored("bkg-orbits", day)] = gzip.compress(b"no orbits")
    assert in_use() == ["IGS0OPSRAP"]
    mirror.files[mirrored("gssc-orbits", day)] = sp3(day, 0.001)
    assert in_use() == ["IGS0OPSFIN"]

    mirror.files[mirrored("bkg-orbits-rapid", day)] = sp3(day, 0.002)
    clock.advance(days=10)
    assert in_use() == ["IGS0OPSFIN"]


def test_a_final_map_replaces_a_rapid_one_in_the_same_folder(network, mirror, clock, tmp_path):
    folder = "own/131/IGS0OPS{}_20241310000_01D_02H_GIM.INX.gz"
    add_source(network, f"{mirror.url}/own/", "{doy}/IGS0OPS*_GIM.INX.gz", product="ionex")
    for grade in ("RAP", "FIN"):
        mirror.files[folder.format(grade)] = gzip.compress(grade.encode())
        harvest()
        clock.advance(days=18)
    final, rapid = network.files.all()
    assert (rapid.superseded_by, final.name[7:10]) == (final, "FIN")


def test_the_cache_trades_a_rapid_map_for_the_final(mirror, tmp_path):
    def cached():
        return download_support_files(NOON.date(), ["ionex"], tmp_path).paths["ionex"]

    mirror.files[mirrored("cas-ionex", NOON)] = gzip.compress(b"rapid")
    rapid = cached()
    mirror.files[mirrored("code-ionex", NOON)] = gzip.compress(b"final")
    assert cached() == rapid
    os.utime(rapid, (0, 0))
    assert cached().name == cached().name == "COD0OPSFIN_20241320000_01D_01H_GIM.INX.gz"
    assert len(mirror.downloads) == 2


def test_provisional_products_are_known_by_name():
    rapid = "a/COD0OPSRAP_2024.INX.gz COD0OPSP1D_2026.INX igr23136.sp3.Z CORG1320.24I igrg1320.24i"
    final = "IGS0OPSRAP_x/IGS0OPSFIN_2024.SP3 igs23136.sp3.Z CODG1320.24I.Z uqrx1320.24i"
    assert all(map(is_provisional, rapid.split()))
    assert not any(map(is_provisional, final.split()))


@pytest.fixture
def told(manager, mailoutbox):
    """Runs the minute's job, and returns the mail that it sent."""
    manager.email = "manager@example.org"
    manager.save()

    def told():
        mailoutbox.clear()
        tasks.report_unusable()
        return " ".join(mail.body for mail in mailoutbox if mail.to == [manager.email])

    return told


def test_a_source_that_gives_no_window_is_told_of_once(network, clock, told, client, manager):
    navigation, first = simulated_files(NOON - HOUR, 1)
    with WebArchive() as server:

        def deliver(letter, data):
            server.files[f"132/bake132{letter}.gz"] = gzip.compress(data)
            harvest(*PIPELINE)

        source = hourly(network, server)
        deliver("l", first)
        assert not told()
        network.files.update(received_at=clock.time)
        clock.advance(minutes=6)
        assert "Waits for orbits" in told()
        assert not told()
        client.force_login(manager)
        for page in ("/manage/north/sources/", "/manage/north/health/", "/api/v1/sources/"):
            assert re.search("unusable.*Waits for orbits", client.get(page).text, re.DOTALL)

        load(network, ("nav.rnx", navigation), run=False)
        run_jobs(*PIPELINE)
        assert "gives values again" in told()

        # Sound files, but the receiver sees nothing above the mask.
        network.mask_deg = 89.9
        network.save()
        clock.advance(hours=1)
        deliver("m", simulated_files(NOON, 1)[1])
        assert "bake132m.gz: " in told()
    source.refresh_from_db()
    assert source.state == "unusable"


def test_one_bad_station_does_not_condemn_a_folder(network, tmp_path, told, clock):
    def deliver(name, data):
        (tmp_path / name).write_bytes(data)
        os.utime(tmp_path / name, (0, 0))
        clock.advance(minutes=1)
        harvest(*PIPELINE)

    add_source(network, tmp_path)
    for name, data in zip(("nav", "bake132l"), simulated_files(NOON - HOUR, 1), strict=True):
        deliver(name, data)
    deliver("algo132l", b"noise")
    assert not told()
    deliver("bake132m", b"more noise")
    assert "bake132m: not a kind of file" in told()


def test_an_archive_that_sends_only_damage_is_told_of(network, told):
    with WebArchive() as server:
        server.files["132/bake132l.gz"] = b"not gzip"
        hourly(network, server)
        for _ in range(3):
            assert not told()
            tasks.harvest_newest(network.pk)
    assert "not the compressed file" in told()
