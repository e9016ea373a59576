import io
import json

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal.administration.station_lists import read_station_list
from processing.errors import InputError

PLAIN = "code,name,latitude,longitude,height\n0759,Tromsø,69.5,-18.75,1427.6\n"
PLACE = {"lat_deg": 69.5, "lon_deg": -18.75, "height_m": 1427.6}


def workbook():
    book = openpyxl.Workbook()
    book.active.append(["About this list"])
    sheet = book.create_sheet("Stations")
    for row in (["Our stations"], [], ["Site", "Name", "Lat (°)", "Long (°)", "Height (m)"]):
        sheet.append(row)
    sheet.append([759, "Tromsø", 69.5, -18.75, 1427.6])
    sheet["A4"].number_format = "0000"
    book.save(saved := io.BytesIO())
    return saved.getvalue()


SAVED = {
    "plain": PLAIN.encode(),
    "byte-order mark": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "unicode text": PLAIN.replace(",", "\t").encode("utf-16"),
    "windows": PLAIN.encode("cp1252"),
    "european": "sep=;\nCode;Name;Lat;Lon;H\n;;;;\n0759; Tromsø ;69,5;−18,75;1.427,6\n".encode(),
    "degrees": "Station,Name,LAT,LON,Elev\n'0759,Tromsø,69°30'N,18 45 00 W,\"1,427.6 m\"".encode(),
    "xlsx": workbook(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_list_reads_the_same_however_it_was_saved(form):
    (row,), note = read_station_list(SAVED[form], "list")
    assert (row.code, row.values, row.error) == ("0759", {"name": "Tromsø", **PLACE}, "")
    assert bool(note) == (form in {"windows", "xlsx"})


@pytest.mark.parametrize(
    "text",
    [
        "#StationName,X,Y,Z,Latitude,Longitude,Height,ReceiverName\n"
        "TEST00ECU,0.0,-6378237.0,0.0,0.0,270.0,99,SOME RECEIVER",
        json.dumps({"data": [{"name": "TEST00ECU", "status": 4, "llh": [0, -90, 100]}]}),
        json.dumps({"TEST00ECU": {"X": 0, "Y": -6378237, "Z": 0, "Receiver": {"Name": "any"}}}),
    ],
)
def test_the_igs_list_in_each_of_its_forms(text):
    (row,), _ = read_station_list(text.encode(), "list")
    place = {"lat_deg": 0, "lon_deg": -90, "height_m": 100}
    assert (row.code, row.values) == ("TEST", {"long_id": "TEST00ECU", **place})


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("BAD,,95,10,0", "95"),
        ("BAD,,60,(10.5),0", "brackets"),
        ("BAD,,60,,0", "missing"),
        ("BAD,,60,10,tall", "'tall'"),
        ("BAD,,60,5,10,5,100", "more cells"),
        ("0759,,60,10,0", "already in row 2"),
        (",,60,10,0", "code"),
    ],
)
def test_a_bad_row_costs_only_itself(line, cause):
    rows, _ = read_station_list(f"{PLAIN}{line}\nGOOD,,1,2,3".encode(), "list")
    assert [(row.line, bool(row.error)) for row in rows] == [(2, False), (3, True), (4, False)]
    assert cause in rows[1].error


@given(st.sampled_from(sorted(SAVED)), st.integers(0, 5000), st.binary(max_size=8), st.booleans())
def test_damage_gives_rows_or_a_named_error(form, at, junk, cut):
    data = SAVED[form]
    at %= len(data)
    try:
        told = read_station_list(data[:at] + junk + (b"" if cut else data[at + 1 :]), "my list")[0]
    except InputError as error:
        told = str(error).startswith("my list: ")
    assert told


@pytest.mark.parametrize(
    "text",
    [
        "# code lat lon height\nARC 73.0041 -85.026 12\n",
        "% code  lat (deg)  lon (deg)  height (m)\n  ARC\t73.0041  274.974 12 \n",
        "# code lat lon height\n1 ARC 73.0041 -85.026 12\n",
        "#,code,lat,lon,height\n1,ARC,73.0041,-85.026,12\n",
        "code\u00a0lat\u00a0lon\u00a0height\nARC\u00a073.0041\u00a0\u00a0-85.026\u00a012\n",
        "Abbr Geo Lat Geo Lon Alt\narc 73.0041 274.974 12\n",
        "Abbr;Mag Lat;Geographic Latitude;Geographic Longitude (°E);H\narc;81;73,0041;274,974;12",
        "Abbr,GLAT,GLON,Ht\narc,73.0041,274°58'26.4\"E,12\n",
    ],
)
def test_catalogues_headings_and_longitudes(text):
    (row,), _ = read_station_list(text.encode(), "list")
    assert (row.code, row.error) == ("ARC", "")
    assert row.values == pytest.approx({"lat_deg": 73.0041, "lon_deg": -85.026, "height_m": 12})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("code,lat,Lon (W)\nARC,73,85", "counts west"),
        ("code,lat,lon\nARC,73,361", "outside"),
        ("no code lat lon\nARC 73.0041 85.026 12", "do not match the headings"),
    ],
)
def test_a_position_that_could_be_misread_is_refused(text, cause):
    (row,), _ = read_station_list(text.encode(), "list")
    assert cause in row.error
