/* Draws the grid of vertical TEC, its uncertainty, or its departure from earlier days. */
"use strict";

Ionowatch.onMap("tec", (map) => {
  const { element, say } = Ionowatch;
  const grid = Ionowatch.data("tec-grid");
  const RISING = ["#ffffd9", "#e0f3b2", "#aadeb7", "#62c2bf", "#2ca1c2", "#216daf", "#253d98"];
  const DOUBT = ["#f7f4f9", "#dcd3e8", "#c3aed6", "#a886c2", "#8c5fad", "#6d3a92", "#4a1a6b"];
  const DIVERGING = ["#2166ac", "#67a9cf", "#d1e5f0", "#eeeeee", "#fddbc7", "#ef8a62", "#b2182b"];
  const OUTLINES = { moderate: { dashArray: "4 4", weight: 2 }, severe: { weight: 3.5 } };

  const half = (axis) => (axis.length > 1 ? (axis[1] - axis[0]) / 2 : 0.5);
  const [halfLat, halfLon] = [half(grid.lat_deg), half(grid.lon_deg)];
  const renderer = L.canvas({ pane: "areas" });
  const cells = L.layerGroup().addTo(map);

  /** Six round limits that part the values into seven classes. */
  function limitsOf(rows) {
    const values = rows.flat().filter((value) => value !== null).sort((a, b) => a - b);
    const [low, high] = [values[0] ?? 0, values.at(-1) ?? 1];
    const step = [0.2, 0.5, 1, 2, 5, 10, 20, 25].find((s) => Math.floor(low / s) + 7 >= high / s) ?? 50;
    return [1, 2, 3, 4, 5, 6].map((n) => +((Math.floor(low / step) + n) * step).toFixed(1));
  }

  const scales = {
    vtec: { colours: RISING, limits: limitsOf(grid.vtec), unit: "TECU" },
    sigma: { colours: DOUBT, limits: limitsOf(grid.sigma), unit: "TECU" },
    relative: { colours: DIVERGING, limits: [-50, -30, -10, 10, 30, 50], unit: "%" },
  };

  /** Where a column is drawn: a region across the antimeridian shows on both sides. */
  const placesOf = (lon) => (lon > 180 ? [lon, lon - 360] : [lon]);

  function draw(name) {
    const { colours, limits, unit } = scales[name];
    cells.clearLayers();
    grid[name].forEach((values, row) => values.forEach((value, column) => {
      if (value === null) return;
      const lat = grid.lat_deg[row];
      const fillColor = colours[limits.filter((limit) => value >= limit).length];
      for (const lon of placesOf(grid.lon_deg[column])) {
        const corners = [[lat - halfLat, lon - halfLon], [lat + halfLat, lon + halfLon]];
        const style = { renderer, interactive: false, fillColor, fillOpacity: 1, color: fillColor, weight: 0.6 };
        cells.addLayer(L.rectangle(corners, style));
      }
    }));
    const swatch = (className, background = "") => element("span", { className: `tec-swatch ${className}`, style: `background: ${background}` });
    const entries = colours.map((colour, n) => {
      const [low, high] = [limits[n - 1], limits[n]];
      const text = n === 0 ? say("tec-under", { limit: high }) : n === limits.length ? say("tec-over", { limit: low, unit }) : say("tec-between", { low, high });
      return element("li", {}, swatch("", colour), text);
    });
    for (const level of outlined) {
      entries.push(element("li", {}, swatch(`tec-outline-${level}`), say("icao-from", { level: say(`icao-${level}`), limit: grid.icao[level] })));
    }
    document.getElementById("tec-legend").replaceChildren(...entries);
  }

  /** Outlines the cells that reach an ICAO level. Says whether there are any. */
  function outline(level) {
    const reaches = (row, column) => grid.vtec[row]?.[column] >= grid.icao[level];
    const edges = [];
    grid.lat_deg.forEach((lat, row) => grid.lon_deg.forEach((own, column) => {
      if (!reaches(row, column)) return;
      for (const lon of placesOf(own)) {
        for (const side of [-1, 1]) {
          const [y, x] = [lat + side * halfLat, lon + side * halfLon];
          if (!reaches(row + side, column)) edges.push([[y, lon - halfLon], [y, lon + halfLon]]);
          if (!reaches(row, column + side)) edges.push([[lat - halfLat, x], [lat + halfLat, x]]);
        }
      }
    }));
    L.polyline(edges, { color: Ionowatch.colour("high"), interactive: false, ...OUTLINES[level] }).addTo(map);
    return edges.length > 0;
  }

  function describe({ lat, lng }) {
    const row = grid.lat_deg.findIndex((node) => Math.abs(node - lat) <= halfLat);
    const column = grid.lon_deg.findIndex((node) => Math.abs(((node - lng + 900) % 360) - 180) <= halfLon);
    const [vtec, sigma, relative] = ["vtec", "sigma", "relative"].map((name) => grid[name][row]?.[column] ?? null);
    if (vtec === null) return [say("tec-uncovered")];
    const level = ["severe", "moderate"].find((name) => vtec >= grid.icao[name]);
    return [
      say("tec-delay", { metres: (vtec * grid.metres_per_tecu).toFixed(1) }),
      `${vtec}${sigma === null ? "" : ` ± ${sigma}`} TECU${level ? `, ${say(`icao-${level}`)}` : ""}`,
      ...(relative === null ? [] : [say(relative < 0 ? "tec-below" : "tec-above", { share: `${Math.abs(relative)} %` })]),
    ];
  }

  const outlined = Object.keys(OUTLINES).filter(outline);
  const choices = document.getElementById("tec-layers");
  choices.addEventListener("change", (event) => draw(event.target.value));
  draw(choices.querySelector(":checked").value);
  for (const [code, lat, lon] of grid.stations) {
    Ionowatch.stationMarker([lat, lon], code, grid.stations.length <= 20).addTo(map);
  }
  map.on("click", ({ latlng }) => {
    const lines = describe(latlng).map((line) => element("div", {}, line));
    map.openPopup(element("div", {}, ...lines), latlng);
  });
});
