"""Small inputs for the verdicts' tests, and the jobs that lead to their evidence."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from processing.formats.reading import read
from processing.formats.rinex_writer import write_observations
from processing.geometry.timescale import from_datetime
from processing.station import cut_station
from tests.support.loading import load, run_jobs

WITHOUT_MAPS = ("ingest.", "products.update_station", "products.apply", "evidence.")
WITH_BASELINES = (*WITHOUT_MAPS, "rtk.")
EVERYTHING = (*WITH_BASELINES, "products.", "lookup.")


def moment(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def cut(path, start, end):
    """A part of a real observation file, as a name and RINEX text."""
    obs = cut_station(read(path), from_datetime(moment(start)), from_datetime(moment(end)))
    return f"{obs.site.code}-{moment(start):%j%H}.rnx", write_observations(obs)


def feed(network, *files, jobs=EVERYTHING):
    load(network, *files, run=False)
    run_jobs(*jobs, delayed=True)


def losing_lock(simulation, site, start, end, when):
    """A station's file in which half of the satellites lose L2 at most epochs of `when`."""
    obs = simulation.observations(site, from_datetime(start), from_datetime(end))
    records = obs.systems["G"]
    time_gps_s = obs.time_gps_s[records.epoch]
    inside = (time_gps_s >= from_datetime(when[0])) & (time_gps_s < from_datetime(when[1]))
    lost = inside & (records.prn % 2 == 0) & (time_gps_s % 120 != 0)
    values = {
        name: np.where(lost & (name[1] == "2"), np.nan, column)
        for name, column in records.values.items()
    }
    return obs.source, write_observations(
        replace(obs, systems={"G": replace(records, values=values)})
    )


def ask(client, place, time=None, route="", **more):
    query = {"lat": place[0], "lon": place[1], "time": time.isoformat() if time else "", **more}
    reply = client.get(f"/api/v1/lookup/{route}", query)
    assert reply.status_code == 200, reply.content
    return reply.json()
