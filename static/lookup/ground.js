/* The ground map: the levels for one kind of work, the stations, what is on its way, and the user's place. */
"use strict";

class GroundMap {
  constructor(map, stations) {
    this.map = map;
    this.drawn = L.layerGroup().addTo(map);
    this.movers = L.layerGroup().addTo(map);
    for (const [code, ...at] of stations) Ionowatch.stationMarker(at, code, false).addTo(map);
  }

  /** A box around a close view, for which the server draws finer. Views share boxes, and its work. */
  box() {
    const view = this.map.getBounds().pad(0.1);
    const widthDeg = view.getEast() - view.getWest();
    if (widthDeg > 12) return "";
    const step = 2 ** Math.max(Math.floor(Math.log2(widthDeg)) - 1, -2);
    const [down, up] = [Math.floor, Math.ceil].map((round) => (deg) => round(deg / step) * step);
    const east = (deg) => L.Util.wrapNum(deg, [-180, 180], true);
    return [east(down(view.getWest())), Math.max(down(view.getSouth()), -90), east(up(view.getEast())), Math.min(up(view.getNorth()), 90)].join();
  }

  /** The features for a page's `drawn`, or null if they cannot be had. */
  async fetch({ ground }) {
    const url = document.getElementById("ground").dataset.url;
    const bbox = (this.askedBox = this.box());
    return ground ? Ionowatch.getJson(url, { ...ground, ...(bbox && { bbox }) }).then((reply) => reply.features, () => null) : [];
  }

  /** The place's own mark has the very level of its verdict. */
  draw(features, { place, level, movers = [] }) {
    document.getElementById("ground-failed").hidden = features !== null;
    this.drawn.clearLayers();
    Ionowatch.levelAreasAmidUnknown(features ?? []).addTo(this.drawn);
    Structures.drawMovers(this.movers, movers);
    if (!place) return;
    const still = { interactive: false, keyboard: false };
    const ring = { radius: 13, color: Ionowatch.colour("ink"), weight: 2, fillColor: Ionowatch.colour("card"), fillOpacity: 1 };
    L.circleMarker(place, { ...ring, ...still, className: "map-label" }).addTo(this.drawn);
    Ionowatch.levelMarker(place, level, still, 16).addTo(this.drawn);
  }
}
