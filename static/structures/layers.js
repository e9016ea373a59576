/* Draws moving structures and scintillation into a map's layer groups. */
"use strict";

const Structures = {
  /** Each outline, with an arrow from its front to where that is half an hour later. */
  drawMovers(group, features) {
    group.clearLayers();
    const style = { color: Ionowatch.colour("ink"), weight: 2 };
    for (const { geometry, properties: { label, motion, track } } of features) {
      const ring = geometry.coordinates[0].map(([lon, lat]) => [lat, lon]);
      L.polygon(ring, { ...style, dashArray: "6 5", fillOpacity: 0.08, className: "mover" })
        .bindTooltip(Ionowatch.element("span", {}, label, Ionowatch.element("br"), motion), { direction: "top" })
        .addTo(group);
      const [from, to] = track.map(([lon, lat]) => L.Projection.Mercator.project(L.latLng(lat, lon)));
      const back = from.subtract(to).multiplyBy(0.3);
      const barb = (side) => to.add(back).add(L.point(back.y, -back.x).multiplyBy(0.6 * side));
      const lines = [[from, to], [barb(1), to, barb(-1)]].map((line) => line.map((point) => L.Projection.Mercator.unproject(point)));
      L.polyline(lines, { ...style, interactive: false }).addTo(group);
    }
  },

  /** A diamond at each pierce point, whose size and colour both give ICAO's level. */
  drawScintillation(group, features) {
    group.clearLayers();
    const looks = { none: [6, "card"], moderate: [11, "moderate"], severe: [15, "high"] };
    for (const { geometry, properties: found } of features) {
      const [size, colour] = looks[found.icao_level];
      const html = Ionowatch.element("div", { className: `scintillation icao-${found.icao_level}` });
      Object.assign(html.style, { height: "100%", boxSizing: "border-box", rotate: "45deg", background: Ionowatch.colour(colour), border: `1px solid ${Ionowatch.colour("ink")}` });
      const text = `${found.station} ${found.satellite}: ${Ionowatch.say(`icao-${found.icao_level}`)}`;
      const figures = `S4 ${found.s4 ?? "–"}, σφ ${found.sigma_phi_rad ?? "–"} rad`;
      const icon = L.divIcon({ html, className: "", iconSize: [size, size] });
      L.marker([...geometry.coordinates].reverse(), { icon, keyboard: false, zIndexOffset: 100 * size })
        .bindTooltip(Ionowatch.element("span", {}, text, Ionowatch.element("br"), figures))
        .addTo(group);
    }
  },
};
