/* Gives each folium map its base map, and hands it to the page's own script. */
"use strict";

(() => {
  const { countries: countriesUrl, places: placesUrl } = document.currentScript.dataset;
  const maps = new Map();
  const SHAPES = {
    quiet: "M7 2a5 5 0 1 0 0 10a5 5 0 1 0 0-10",
    moderate: "M7 1L13 12H1Z",
    high: "M2 2H12V12H2Z",
    unknown: "M3 1L7 5L11 1L13 3L9 7L13 11L11 13L7 9L3 13L1 11L5 7L1 3Z",
  };

  async function addCountries(map) {
    const countries = await Ionowatch.getJson(countriesUrl).catch(() => []);
    // Land lies under the data, and its outline over it so that coasts stay visible.
    for (const [pane, zIndex, style] of [
      ["land", 250, { stroke: false, fillColor: Ionowatch.colour("land"), fillOpacity: 1 }],
      ["coast", 390, { fill: false, color: Ionowatch.colour("coast"), weight: 0.7 }],
    ]) {
      Object.assign(map.createPane(pane).style, { zIndex, pointerEvents: "none" });
      const renderer = L.canvas({ pane });
      L.geoJSON(countries, { style, pane, renderer, interactive: false }).addTo(map);
    }
    map.attributionControl.addAttribution("Natural Earth");
  }

  /** Names the largest towns in view, as far as their names cover no other. */
  function addTowns(map) {
    Object.assign(map.createPane("towns").style, { zIndex: 395, pointerEvents: "none" });
    map.attributionControl.addAttribution('<a href="https://www.geonames.org/">GeoNames</a> CC BY');
    const layer = L.layerGroup().addTo(map);
    const overlap = (a, b) => a.left < b.right + 8 && b.left < a.right + 8 && a.top < b.bottom + 4 && b.top < a.bottom + 4;
    let [timer, latest] = [0, 0];
    async function draw() {
      const [mine, view] = [++latest, map.getBounds()];
      if (!map.getSize().x) return;
      const bbox = [view.getWest(), view.getSouth(), view.getEast(), view.getNorth()].map((deg) => deg.toFixed(5));
      const found = await Ionowatch.getJson(placesUrl, { bbox }).catch(() => null);
      if (!found || mine !== latest) return;
      layer.clearLayers();
      const taken = [...map.getContainer().querySelectorAll(".map-label, .leaflet-control")].map((label) => label.getBoundingClientRect());
      const frame = map.getContainer().getBoundingClientRect();
      for (const { name, lat_deg: lat, lon_deg: lon } of found.results) {
        const icon = L.divIcon({ html: Ionowatch.element("span", {}, name), className: "map-town", iconSize: null });
        const marker = L.marker([lat, lon], { icon, pane: "towns", interactive: false, keyboard: false }).addTo(layer);
        const box = marker.getElement().getBoundingClientRect();
        if (box.right > frame.right || taken.some((other) => overlap(box, other))) layer.removeLayer(marker);
        else taken.push(box);
      }
    }
    const soon = () => {
      clearTimeout(timer);
      timer = setTimeout(draw, 200);
    };
    map.on("moveend zoomend", soon);
    document.addEventListener("DOMContentLoaded", soon);
  }

  /** Each level's fill has a texture as well as a colour. */
  function addTextures() {
    const { svg } = Ionowatch;
    const marks = { quiet: "", moderate: "M-2 2L2 -2M0 8L8 0M6 10L10 6", high: "M0 0L8 8M8 0L0 8", unknown: "M4 4h.1" };
    const patterns = Object.entries(marks).map(([level, d]) => {
      const colour = Ionowatch.colour(level);
      const line = { d, stroke: colour, "stroke-width": level === "unknown" ? 1.4 : 0.7, "stroke-linecap": "round" };
      return svg("pattern", { id: `texture-${level}`, width: 8, height: 8, patternUnits: "userSpaceOnUse" },
        svg("rect", { width: 8, height: 8, fill: colour, opacity: level === "unknown" ? 0.16 : 0.36 }),
        svg("path", { ...line, opacity: 0.7 }));
    });
    document.body.append(svg("svg", { class: "visually-hidden", "aria-hidden": true }, svg("defs", {}, ...patterns)));
  }

  /** Leaflet names its buttons in English. */
  function nameButtons(map) {
    const name = (selector, word) => {
      const button = map.getContainer().querySelector(selector);
      for (const attribute of ["title", "aria-label"]) button?.setAttribute(attribute, Ionowatch.say(word));
    };
    document.addEventListener("DOMContentLoaded", () => {
      for (const word of ["zoom-in", "zoom-out"]) name(`.leaflet-control-${word}`, word);
    });
    map.on("popupopen", () => name(".leaflet-popup:last-child .leaflet-popup-close-button", "close"));
  }

  Object.assign(Ionowatch, {
    unknownWorld: {
      type: "Feature",
      properties: { level: "unknown" },
      geometry: { type: "Polygon", coordinates: [[[-180, -90], [180, -90], [180, 90], [-180, 90], [-180, -90]]] },
    },

    /** A layer of GeoJSON polygons that each have a `level`. */
    levelAreas(features) {
      const style = ({ properties: { level } }) => ({ stroke: false, fillColor: `url(#texture-${level})`, fillOpacity: 1 });
      return L.geoJSON(features, { style, pane: "areas", interactive: false, smoothFactor: 0.3 });
    },

    /** The same for features that leave the unknown out: it is drawn wherever they are not. */
    levelAreasAmidUnknown(features) {
      const world = this.unknownWorld;
      const rings = features.flatMap(({ geometry: { type, coordinates } }) => (type === "Polygon" ? coordinates : coordinates.flat()));
      const geometry = { type: "Polygon", coordinates: [...world.geometry.coordinates, ...rings] };
      return this.levelAreas([{ ...world, geometry }, ...features]);
    },

    addMap(name, map, hasTiles, bounds) {
      // The map is fitted while the page is half read, and a column beside it may yet narrow it.
      document.addEventListener("DOMContentLoaded", () => {
        if (map.getContainer().clientWidth === map.getSize().x) return;
        map.invalidateSize({ animate: false }).fitBounds(bounds, { animate: false });
      });
      if (!maps.size) addTextures();
      nameButtons(map);
      map.attributionControl.setPrefix("Leaflet");
      // Filled areas go in this pane, between the land and its outline.
      map.createPane("areas").style.zIndex = 300;
      if (!hasTiles) {
        map.setMaxZoom(12);
        addCountries(map);
        addTowns(map);
      }
      maps.set(name, map);
    },

    /** Calls back with the Leaflet map of that name. Use it from the `scripts` block. */
    onMap(name, callback) {
      if (maps.has(name)) callback(maps.get(name));
    },

    /** A marker in a level's shape and colour. */
    levelMarker(place, level, options = {}, sizePx = 16) {
      const html = `<svg viewBox="0 0 14 14" width="${sizePx}" height="${sizePx}" display="block">
        <path d="${SHAPES[level]}" fill="${this.colour(level)}" stroke="${this.colour("ink")}" stroke-width=".7"/></svg>`;
      const icon = L.divIcon({ html, className: "", iconSize: [sizePx, sizePx] });
      return L.marker(place, { icon, ...options });
    },

    /** A station's dot and name. Leaflet would read a string as HTML, so it is given a node. */
    stationMarker(place, code, labelled = true) {
      const style = { radius: 4, color: this.colour("card"), weight: 1.5, fillColor: this.colour("ink"), fillOpacity: 1 };
      const label = { permanent: labelled, direction: "right", className: "map-label" };
      return L.circleMarker(place, style).bindTooltip(this.element("span", {}, code), label);
    },
  });
})();
