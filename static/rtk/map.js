/* Draws each baseline in its level's colour and dash, with the level's shape at its middle. */
"use strict";

Ionowatch.onMap("baselines", (map) => {
  const DASHES = { quiet: null, moderate: "10 6", high: null, unknown: "2 7" };
  const WEIGHTS = { quiet: 3, moderate: 5, high: 7, unknown: 3 };
  const MOST_LABELS = 40;
  const lines = Ionowatch.data("lines");
  const stations = new Map();

  // The worst come first, and must end up on top.
  for (const { name, codes, ends, level, url } of [...lines].reverse()) {
    const [from, to] = ends;
    to[1] += 360 * Math.round((from[1] - to[1]) / 360); // the short way across the antimeridian
    const text = `${name}: ${Ionowatch.say(level)}`;
    const link = () => Ionowatch.element("a", { href: url }, text);
    const style = { color: Ionowatch.colour(level), weight: WEIGHTS[level], dashArray: DASHES[level] };
    const line = L.polyline(ends, { ...style, className: `baseline-${level}` }).bindPopup(link).addTo(map);
    if (level !== "quiet" || lines.length <= MOST_LABELS) {
      Ionowatch.levelMarker(line.getCenter(), level, { title: text }, 18).bindPopup(link).addTo(map);
    }
    codes.forEach((code, end) => stations.set(code, ends[end]));
  }
  for (const [code, place] of stations) {
    Ionowatch.stationMarker(place, code, stations.size <= MOST_LABELS).addTo(map);
  }
});
