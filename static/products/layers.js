/* Draws one hour's areas, boundaries and pierce points on the map. */
"use strict";

const LEVELS = ["quiet", "moderate", "high"];

/** A pierce point in its level's shape. Thousands are drawn, so they go on a canvas. */
const PiercePoint = L.CircleMarker.extend({
  _updatePath() {
    const renderer = this._renderer;
    if (this.options.level === "quiet") return renderer._updateCircle(this);
    if (!renderer._drawing || this._empty()) return;
    const { x, y } = this._point;
    const r = this._radius;
    const context = renderer._ctx;
    context.beginPath();
    if (this.options.level === "high") context.rect(x - r, y - r, 2 * r, 2 * r);
    else for (const [dx, dy] of [[0, -1.3], [1.2, 0.9], [-1.2, 0.9]]) context.lineTo(x + dx * r, y + dy * r);
    context.closePath();
    renderer._fillStroke(context, this);
  },
});

class HourLayers {
  constructor(map, stations, lookupUrl) {
    this.map = map;
    this.canvas = L.canvas({ tolerance: 3 });
    for (const name of ["areas", "edges", "points", "locks", "movers", "scintillation"]) this[name] = L.layerGroup().addTo(map);
    map.createPane("edges").style.zIndex = 410;
    map.createPane("stations").style.zIndex = 420;
    for (const { place, code } of stations) {
      const marker = Ionowatch.stationMarker(place, code, stations.length <= 40);
      Object.assign(marker.options, { pane: "stations" });
      marker.addTo(map);
    }
    map.on("click", ({ latlng }) => {
      const { lat, lng } = latlng.wrap();
      const href = lookupUrl({ lat: lat.toFixed(3), lon: lng.toFixed(3) });
      map.openPopup(Ionowatch.element("a", { href }, Ionowatch.say("check", { place: `${lat.toFixed(2)}, ${lng.toFixed(2)}` })), latlng);
    });
  }

  toggle(name, shown) {
    if (shown) this[name].addTo(this.map);
    else this[name].remove();
  }

  /** A ring at the pierce point of each satellite that was lost, or slipped in bursts. */
  drawLocks(features) {
    this.locks.clearLayers();
    for (const { geometry, properties: { station, satellite, label, level } } of features) {
      const style = { radius: level === "high" ? 9 : 7, color: Ionowatch.colour("high-edge"), dashArray: "1 5", fillOpacity: 0, pane: "stations" };
      L.circleMarker(geometry.coordinates.slice(0, 2).reverse(), style)
        .bindTooltip(Ionowatch.element("span", {}, `${station} ${satellite}: ${label}, ${Ionowatch.say(level)}`))
        .addTo(this.locks);
    }
  }

  draw(frame) {
    for (const layer of [this.areas, this.edges, this.points, this.locks, this.movers, this.scintillation]) layer.clearLayers();
    Ionowatch.levelAreas(frame.areas).addTo(this.areas);
    const edgeStyle = ({ properties: { level } }) =>
      ({ color: Ionowatch.colour(`${level}-edge`), weight: 3, dashArray: level === "high" ? null : "7 6" });
    L.geoJSON(frame.boundaries ?? [], { style: edgeStyle, pane: "edges", interactive: false }).addTo(this.edges);

    const points = frame.points;
    const colours = LEVELS.map((level) => Ionowatch.colour(level));
    points?.level.forEach((index, row) => {
      const level = LEVELS[index];
      const style = { level, radius: index ? 1.8 : 1.2, stroke: false, fillColor: colours[index], fillOpacity: 0.9 };
      const text = () => Ionowatch.say("path", { station: points.station[row], satellite: points.satellite[row], level: Ionowatch.say(level), value: points.rteci_tecu_s[row] });
      new PiercePoint([points.lat_deg[row], points.lon_deg[row]], { ...style, renderer: this.canvas })
        .bindTooltip(() => Ionowatch.element("span", {}, text()))
        .addTo(this.points);
    });
  }
}
