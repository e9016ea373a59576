"""OGC API Features, tiles and rasters."""

from tests.security.calls import SIM, V1, public

_OGC = f"{V1}/ogc"
_STATIONS = f"{_OGC}/collections/stations"

public(f"{_OGC}/api", simulated=None)
public(f"{_OGC}/{SIM}", f"{_OGC}/conformance{SIM}", f"{_OGC}/collections{SIM}")
public(f"{_STATIONS}{SIM}", f"{_STATIONS}/items{SIM}", f"{_STATIONS}/items/{{station}}{SIM}")
public(f"{_OGC}/tiles/stations/0/0/0.png{SIM}", f"{V1}/field.tif{SIM}", f"{V1}/field.nc{SIM}")
