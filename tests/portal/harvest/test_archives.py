import gzip
import os
import time
from datetime import UTC, date, datetime, timedelta
from email.utils import format_datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal.harvest.archives import paths
from portal.harvest.archives.archive import Archive
from portal.harvest.archives.base import (
    AbsentError,
    BadFileError,
    Location,
    LoginError,
    UnavailableError,
)
from portal.harvest.archives.catalogue import MIRROR_VARIABLE, mirrored, presets
from portal.harvest.archives.web import retry_after_s
from portal.harvest.download import download_support_files
from processing.errors import InputError
from tests.support.archives import WebArchive, basic, ftp_archive
from tests.support.certificates import write_certificate

NAME = "NYA100NOR_S_20241241300_01H_30S_MO.crx.gz"
PATH = f"data/124/{NAME}"
PATTERN = "124/NYA1[0-9][0-9]NOR_[RS]_20241241300_01H_30S_MO.crx.gz"
DATA = gzip.compress(bytes(range(256)) * 40)


@pytest.fixture
def server():
    with WebArchive() as server:
        server.files = {PATH: DATA} | {f"data/124/A{n}.gz": DATA for n in range(5)}
        yield server


def archive_at(url, **options):
    return Archive(Location(url=str(url), **{"allow_private": True} | options))


def fetch(url, pattern=PATTERN, **options):
    with archive_at(url, **options) as archive:
        return archive.fetch(pattern)


def put(file, data, age_s=60):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(data)
    os.utime(file, (time.time() - age_s,) * 2)


@pytest.mark.parametrize("listing", ["html", "cddis", "s3"])
def test_a_file_is_found_in_each_kind_of_listing(server, listing):
    server.page_size = 2
    with archive_at(f"{server.url}/data", listing=listing) as archive:
        download = archive.fetch(PATTERN)
        assert (download.name, download.data) == (NAME, DATA)
        asked = len(server.requests)
        with pytest.raises(AbsentError):
            archive.find("124/other.gz")
        assert len(server.requests) == asked
        with pytest.raises(AbsentError):
            archive.find("125/other.gz")
        assert archive.get(download.path, download.stamp) is None


@pytest.mark.parametrize(
    ("fault", "error", "words"),
    [
        ("cut", BadFileError, "cut off"),
        ("half", BadFileError, "cut off"),
        ("login", LoginError, "login is needed"),
        ("stall", UnavailableError, "stalled"),
        (401, LoginError, "login is needed"),
        (404, AbsentError, "not on"),
        (500, UnavailableError, "HTTP 500"),
        (f"/{PATH}", UnavailableError, "too many redirects"),
    ],
)
def test_each_fault_is_named(server, fault, error, words):
    server.faults[PATH] = [fault] * 20
    with pytest.raises(error, match=words):
        fetch(f"{server.url}/data", timeout_s=0.7)


def test_retry_after_is_passed_on(server):
    server.fault = "busy"
    with pytest.raises(UnavailableError) as error:
        fetch(server.url)
    assert error.value.retry_after_s == 600
    in_a_minute = format_datetime(datetime.now(UTC) + timedelta(seconds=60), usegmt=True)
    assert retry_after_s(in_a_minute) == pytest.approx(60, abs=10)
    assert retry_after_s("soon") is None


def test_a_file_over_the_limit_is_refused(server):
    with pytest.raises(BadFileError, match="larger than the limit"):
        fetch(f"{server.url}/data", max_bytes=100)


def test_earthdata_gets_the_password_and_the_archive_does_not(server):
    with WebArchive() as login:
        server.login_server, login.authorization = login, basic("user", "s3cret")
        options = {"listing": "cddis", "login_url": login.url, "username": "user"}
        assert fetch(f"{server.url}/data", password="s3cret", **options).data == DATA
        assert len(login.requests) == 1
        with pytest.raises(LoginError, match="refused") as error:
            fetch(f"{server.url}/data", password="wr0ng", **options)
    assert "wr0ng" not in str(error.value)
    assert not any(headers["Authorization"] for _, headers in server.requests)


@pytest.mark.parametrize(
    ("username", "header"), [("", "Bearer s3cret"), ("user", basic("user", "s3cret"))]
)
def test_credentials_do_not_follow_a_redirect(server, username, header):
    with WebArchive() as other:
        other.files = server.files
        server.authorization, server.faults[PATH] = header, [f"{other.url}/{PATH}"]
        assert fetch(f"{server.url}/data", username=username, password="s3cret").data == DATA
    assert [headers["Authorization"] for _, headers in other.requests] == [None]


def test_an_untrusted_source_reaches_neither_loopback_nor_folders(server, tmp_path):
    put(tmp_path / "124" / NAME, DATA)
    for url in (f"{server.url}/data", server.url.replace("http", "ftp"), tmp_path):
        with pytest.raises(UnavailableError, match=r"not a public address|administrator"):
            fetch(url, allow_private=False)
    assert server.requests == []


@pytest.mark.parametrize("secure", [False, True])
def test_ftp(tmp_path, monkeypatch, secure):
    put(tmp_path / "124" / NAME, DATA)
    pem = tmp_path / "server.pem"
    if secure:
        write_certificate(pem)
    with ftp_archive(tmp_path, pem if secure else None) as url:
        if secure:
            with pytest.raises(UnavailableError, match="certificate is not trusted"):
                fetch(url, username="user", password="s3cret")
            monkeypatch.setenv("SSL_CERT_FILE", str(pem))
        with archive_at(url, username="user", password="s3cret") as archive:
            with pytest.raises(AbsentError):
                archive.find("125/none.gz")
            download = archive.fetch(PATTERN)
            assert download.data == DATA
            assert archive.get(download.path, download.stamp) is None
        with pytest.raises(LoginError):
            fetch(url, username="user", password="wr0ng")


def test_a_folder_gives_only_finished_files_inside_it(tmp_path):
    root = tmp_path / "in"
    for name in ("a/done.gz", "b.gz.part", ".hidden/c.gz", "../outside.gz"):
        put(root / name, DATA)
    put(root / "busy.gz", DATA, age_s=0)
    (root / "link.gz").symlink_to(tmp_path / "outside.gz")
    archive = archive_at(root)
    assert archive.everything() == ["a/done.gz", "busy.gz", "link.gz"]
    assert archive.get("a/done.gz").data == DATA
    with pytest.raises(AbsentError, match="still being written"):
        archive.get("busy.gz")
    with pytest.raises(BadFileError, match="out of the folder"):
        archive.get("link.gz")


@pytest.mark.parametrize(
    ("key", "path"),
    [
        ("bkg-hourly", "IGS/nrt/303/13/BAKE00CAN_R_20203031300_01H_30S_MO.crx.gz"),
        ("bkg-15min", "IGS/highrate/2020/303/n/BAKE00CAN_S_20203031345_15M_01S_MO.crx.gz"),
        ("cddis-daily", "data/daily/2020/303/20d/BAKE00CAN_R_20203030000_01D_30S_MO.crx.gz"),
        ("gssc-hourly", "data/hourly/2020/303/13/BAKE00CAN_R_20203031300_01H_30S_MO.crx.gz"),
        ("bev-ftp-hourly", "nrt/303/13/BAKE00CAN_R_20203031300_01H_30S_MO.crx.gz"),
        ("nrcan-15min", "hrdata/20303/20d/13/BAKE00CAN_R_20203031345_15M_01S_MO.crx.gz"),
        ("bkg-orbits", "IGS/products/2129/IGS0OPSFIN_20203030000_01D_15M_ORB.SP3.gz"),
        ("noaa-cors-hourly", "2020/303/bake/bake303n.20o.gz"),
        ("nrcan-daily-rinex2", "gpsdata/20303/20d/bake3030.20d.Z"),
        ("cddis-biases", "products/bias/2020/CAS0MGXRAP_20203030000_01D_01D_DCB.BSX.gz"),
    ],
)
def test_presets_find_files_by_their_published_names(tmp_path, key, path):
    put(tmp_path / path, DATA)
    start = datetime(2020, 10, 29, 13, 45, tzinfo=UTC)
    assert archive_at(tmp_path).find(paths.expand(presets()[key].template, start, "BAKE")) == path


def test_the_mirror_stands_in_for_every_preset(monkeypatch, tmp_path):
    monkeypatch.setenv(MIRROR_VARIABLE, str(tmp_path))
    monkeypatch.setenv("IONOWATCH_EARTHDATA_PASSWORD", "s3cret")
    for preset in presets().values():
        paths.check_template(preset.template)
        location = mirrored(preset.location())
        assert location.url.startswith(str(tmp_path))
        assert not location.password


@pytest.mark.parametrize("template", ["{Y}/a", "{year/a", "../a", "/a", "*/a", "{site.x}", "a\nb"])
def test_bad_templates_are_refused(template):
    with pytest.raises(InputError):
        paths.check_template(template)


@given(
    st.datetimes(datetime(1995, 1, 1), datetime(2040, 1, 1), timezones=st.just(UTC)),
    st.integers(1, 5000),
    st.sampled_from([paths.DAY, paths.HOUR, paths.QUARTER]),
)
def test_periods_cover_a_span_and_have_distinct_paths(start, minutes, period):
    end = start + timedelta(minutes=minutes)
    starts = list(paths.period_starts(start, end, period))
    assert starts[0] <= start < starts[0] + period
    assert starts[-1] < end <= starts[-1] + period
    names = {paths.expand("{week}{weekday}{hour_letter}{minute}", time) for time in starts}
    assert len(names) == len(starts)


def test_support_files_fall_back_and_are_cached(server, monkeypatch, tmp_path):
    monkeypatch.setenv(MIRROR_VARIABLE, server.url)
    server.files = {
        "noaa-cors-pds.s3.amazonaws.com/rinex/2020/303/brdc3030.20n.gz": DATA,
        "data.bdsmart.cn/pub/product/bias/2020/CAS0MGXRAP_20203010000_01D_01D_DCB.BSX.gz": DATA,
    }
    for _ in range(2):
        files = download_support_files(date(2020, 10, 29), cache=tmp_path)
        assert {key: path.read_bytes() for key, path in files.paths.items()} == {
            "navigation": DATA,
            "biases": DATA,
        }
        assert files.problems == ("could not download ionex for 2020-10-29: no archive has it",)
    assert len(server.downloads) == 2
