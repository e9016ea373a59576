"""What the past hours and days at the stations say of an hour to come, at any place."""

from functools import cached_property

import numpy as np

from processing.arrays import Floats, Ints
from processing.geometry.pierce import great_circle_km
from processing.geometry.timescale import HOUR_S
from processing.planning import climate
from processing.planning.drivers import INPUTS, Drivers
from processing.planning.record import Record

FEATURES = (
    *("base", "usual", "usual_soon", "last_hour", "region", "region_without_kp", "last_days"),
    *("same_hour", "trouble_now", "trouble_same_hour", "daylight", *INPUTS),
)
SIGNED = ("base", "usual_soon", "daylight")  # more of any other can only mean more trouble

_NEAR_KM, _REGION_KM = 250.0, 1000.0


class Memory:
    """A record as seen from some places. Every sum runs forward in time, so none sees ahead.

    `heard`, shaped (place, station), says whose hours each place may know; by default, all.
    """

    def __init__(
        self,
        record: Record,
        drivers: Drivers,
        weights: Floats,
        places: Floats,
        heard: np.ndarray | bool = True,
    ) -> None:
        self._record, self._drivers, self._weights, self._places = record, drivers, weights, places
        stations, self._station = record.places()
        away_km = great_circle_km(places[:, :1], places[:, 1:], *stations.T)
        self._near = heard / (1 + (away_km / _NEAR_KM) ** 2) ** 2
        self._region = heard * np.exp(-((away_km / _REGION_KM) ** 2) / 2)
        self._first_gps_s = record.time_gps_s.min() if len(record) else 0.0
        self._hour = self._index(record.time_gps_s)
        self._hours = int(self._hour.max(initial=0)) + 1
        self._sums: dict[str, tuple[Floats, ...]] = {}

    def features(
        self, target: str, place: Ints, issued_gps_s: Floats, time_gps_s: Floats
    ) -> Floats:
        """Shaped (n, FEATURES), for the hours that start at `time_gps_s`, from the hours that had
        ended by `issued_gps_s`. Both are whole hours."""
        lead_h = np.maximum(time_gps_s - issued_gps_s, 0) / HOUR_S
        middle_gps_s = time_gps_s + HOUR_S / 2
        kp = self._drivers.expected_kp(issued_gps_s, middle_gps_s)
        lat_deg, lon_deg = self._places[place].T
        terms = climate.terms(lat_deg, lon_deg, middle_gps_s, kp)
        usual, soon = terms @ self._weights, np.exp(-lead_h / 3)
        last, hour = self._index(issued_gps_s) - 1, self._index(time_gps_s)
        rough, trouble = self._excess, 2 * getattr(self._record, target) - 1
        auroral = terms[:, climate.TERMS.index("oval")] * soon
        region = self._lately("region", rough, self._region, 4, place, last) * np.exp(-lead_h / 12)
        columns = (
            np.ones(len(place)),
            usual,
            usual * soon,
            self._lately("hour", rough, self._near, 1, place, last) * soon,
            region,
            region * ~self._drivers.has_kp(issued_gps_s),  # it then stands in for Kp
            self._lately("days", rough, self._near, 72, place, last),
            self._daily("daily", rough, place, last, hour),
            self._lately(target, trouble, self._near, 1, place, last) * soon,
            self._daily(f"daily {target}", trouble, place, last, hour),
            terms[:, climate.TERMS.index("daylight")],
            *(self._drivers.input_at(name, issued_gps_s) * auroral for name in INPUTS),
        )
        return np.column_stack(columns)

    @cached_property
    def _excess(self) -> Floats:
        return self._record.roughness - past_terms(self._record, self._drivers) @ self._weights

    def _index(self, time_gps_s: Floats) -> Ints:
        return np.rint((time_gps_s - self._first_gps_s) / HOUR_S).astype(int)

    def _heard(self, values: Floats, say: Floats) -> Floats:
        """Shaped (2, place, hour): the stations' weighted sum, and their weight, at most 1."""
        grid, known = np.zeros((2, say.shape[1], self._hours)), np.isfinite(values)
        grid[0, self._station[known], self._hour[known]] = values[known]
        grid[1, self._station[known], self._hour[known]] = 1
        sums = say @ grid
        return sums / (sums[1] + 0.05)

    def _lately(
        self, key: str, values: Floats, say: Floats, memory_h: float, place: Ints, last: Ints
    ) -> Floats:
        """The mean up to the hour `last`, with weights exp(-age / memory). With little, near 0."""
        kept = np.exp(-1 / memory_h)
        if key not in self._sums:
            sums = self._heard(values, say)
            for hour in range(1, sums.shape[-1]):
                sums[..., hour] += kept * sums[..., hour - 1]
            self._sums[key] = tuple(sums)
        at = np.clip(last, 0, self._hours - 1)
        fade = (last >= 0) * kept ** np.maximum(last - at, 0)
        total, weight = (each[place, at] * fade for each in self._sums[key])
        return total / (weight + 0.15 * memory_h)

    def _daily(self, key: str, values: Floats, place: Ints, last: Ints, hour: Ints) -> Floats:
        """The mean at the same time of day, and a little of the hours beside it, on past days."""
        kept = np.exp(-1 / 7)
        if key not in self._sums:
            sums = self._heard(values, self._near)
            for start in range(24, self._hours, 24):
                day = sums[..., start : start + 24]
                day += kept * sums[..., start - 24 : start - 24 + day.shape[-1]]
            self._sums[key] = (sums,)
        newest, found = np.minimum(last, self._hours - 1), np.zeros((2, len(place)))
        for beside, share in ((-1, 0.25), (0, 1.0), (1, 0.25)):
            at = newest - (newest - hour - beside) % 24
            fade = (at >= 0) * kept ** np.maximum((hour - at) / 24 - 1, 0)
            found += self._sums[key][0][:, place, np.maximum(at, 0)] * fade * share
        return found[0] / (found[1] + 1.5)


def past_terms(record: Record, drivers: Drivers) -> Floats:
    """The climate's terms for each row, with Kp as it was known when the hour ended."""
    kp = drivers.expected_kp(record.time_gps_s + HOUR_S, record.time_gps_s + HOUR_S / 2)
    return climate.terms(record.lat_deg, record.lon_deg, record.time_gps_s + HOUR_S / 2, kp)
