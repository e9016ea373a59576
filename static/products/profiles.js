/* Each sector's latitude profile as a small plot. Drawn here, so that playback needs no server. */
"use strict";

function profilePlot(profile, frame) {
  const { svg } = Ionowatch;
  const say = Ionowatch.say;
  const [left, right, top, bottom] = [46, 350, 18, 168];
  const { points, settings } = frame;
  const [south, north] = [Math.floor(profile.min_mag_lat_deg) - 1, Math.ceil(profile.max_mag_lat_deg) + 1];
  const rows = points.sector.flatMap((sector, row) =>
    sector === profile.sector && points.mag_lat_deg[row] >= south && points.mag_lat_deg[row] <= north ? [row] : []);
  const most = Math.max(settings.high_tecu_s * 1.6, ...profile.curve.map(([, value]) => value * 1.3));
  const x = (lat) => left + ((lat - south) / (north - south)) * (right - left);
  const y = (value) => bottom - (Math.min(value, most) / most) * (bottom - top);
  const text = (at, words, anchor = "middle") =>
    svg("text", { x: at[0], y: at[1], "text-anchor": anchor, fill: Ionowatch.colour("muted") }, words);

  const title = say("sector", { west: profile.min_mag_lon_deg, east: profile.max_mag_lon_deg });
  const plot = svg("svg", { class: "plot", viewBox: "0 0 360 204", role: "img", "aria-label": say("profile", { title }) });
  const limits = [0, settings.moderate_tecu_s, settings.high_tecu_s, most];
  LEVELS.forEach((level, index) => {
    const [upper, lower] = [y(limits[index + 1]), y(limits[index])];
    const band = { x: left, y: upper, width: right - left, height: lower - upper };
    plot.append(svg("rect", { ...band, fill: Ionowatch.colour(level), opacity: 0.18 }));
    plot.append(text([left - 4, lower + 4], String(limits[index]), "end"));
    if (lower - upper > 12) plot.append(text([right - 3, upper + 11], say(level), "end"));
  });
  const step = north - south > 40 ? 10 : north - south > 14 ? 5 : 2;
  for (let lat = Math.ceil(south / step) * step; lat <= north; lat += step) plot.append(text([x(lat), bottom + 14], `${lat}°`));
  const dots = rows.map((row) => `M${x(points.mag_lat_deg[row]).toFixed(1)} ${y(points.rteci_tecu_s[row]).toFixed(1)}h0`);
  const curve = profile.curve.map(([lat, value]) => `${x(lat)},${y(value)}`);
  plot.append(
    svg("path", { d: dots.join(""), stroke: Ionowatch.colour("muted"), "stroke-width": 3, "stroke-linecap": "round", opacity: 0.6 }),
    svg("polyline", { points: curve.join(" "), fill: "none", stroke: Ionowatch.colour("ink"), "stroke-width": 2.5 }),
    text([2, 11], "RTECI, TECU/s", "start"),
    text([(left + right) / 2, 199], say(frame.simulated ? "simulated-latitude" : "latitude")),
  );
  const reading = (lat, value, name) => [x(lat) / 360, y(value) / 204, `${name} · ${lat}° · ${value} TECU/s`];
  plot.readings = [
    ...rows.map((row) => reading(points.mag_lat_deg[row], points.rteci_tecu_s[row], `${points.station[row]} ${points.satellite[row]}`)),
    ...profile.curve.map(([lat, value]) => reading(lat, value, say("curve"))),
  ];

  const crossings = profile.crossings.map(({ level, edge, mag_lat_deg: lat }) =>
    say(edge === "equatorward" ? "from" : "up-to", { level: say(level), latitude: Math.abs(lat).toFixed(1) }));
  const verdict = profile.throughout ? say("throughout", { level: say(profile.throughout) }) : crossings.join(", ");
  const { element } = Ionowatch;
  return element("figure", { className: "card" }, element("h3", {}, title), plot,
    element("figcaption", {}, say("values", { verdict, count: profile.points })));
}
