/* The ground map: the levels for one kind of work, the stations, and the user's place. */
"use strict";

class GroundMap {
  constructor(map, stations) {
    this.map = map;
    this.drawn = L.layerGroup().addTo(map);
    for (const [code, ...at] of stations) Ionowatch.stationMarker(at, code, false).addTo(map);
  }

  /** The features for a page's `drawn`, or null if they cannot be had. */
  async fetch({ ground }) {
    const url = document.getElementById("ground").dataset.url;
    return ground ? Ionowatch.getJson(url, ground).then((reply) => reply.features, () => null) : [];
  }

  /** The place's own mark has the very level of its verdict. */
  draw(features, place, level) {
    document.getElementById("ground-failed").hidden = features !== null;
    this.drawn.clearLayers();
    Ionowatch.levelAreasAmidUnknown(features ?? []).addTo(this.drawn);
    if (!place) return;
    const still = { interactive: false, keyboard: false };
    const ring = { radius: 13, color: Ionowatch.colour("ink"), weight: 2, fillColor: Ionowatch.colour("card"), fillOpacity: 1 };
    L.circleMarker(place, { ...ring, ...still, className: "map-label" }).addTo(this.drawn);
    Ionowatch.levelMarker(place, level, still, 16).addTo(this.drawn);
  }
}
