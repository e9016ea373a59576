/* The expert map: chooses the hour, plays through the hours, and keeps itself current. */
"use strict";

(() => {
  const urls = { ...document.currentScript.dataset };
  const page = Ionowatch.data("page");
  const part = (id) => document.getElementById(id);
  const say = Ionowatch.say;
  const slider = part("hour");
  const askedTime = new URLSearchParams(location.search).get("time");
  const PLAY_MS = 700;
  let timeline = page;
  let layers;
  let playing = false;
  let latestRequest = 0;
  let drawnKey;

  const stop = () => timeline.stops[slider.value];
  const address = (url, query) => `${url}?${new URLSearchParams(query)}`;
  const scope = (time) => ({ ...(page.network && { network: page.network }), ...(time && { time }) });
  const frameQuery = () => ({ ...scope(stop()?.time), method: part("method").value, built: stop()?.built ?? "" });
  // A lookup asks about one moment, and the middle of the hour stands for it.
  const middle = () => stop()?.time?.replace(/:00:00.*/, ":30");
  const lookupUrl = (place) => address(urls.lookup, { ...place, ...scope(middle()) });

  function describe(frame) {
    const time = stop()?.time;
    if (frame.status !== "ok") return time ? say("no-data-then", { time: Ionowatch.moment(time) }) : say("no-data-now");
    const age = Ionowatch.duration(time ? (Date.parse(timeline.now) - Date.parse(frame.data_end)) / 1000 : timeline.newest_age_s);
    const when = say(time ? "hour-then" : "hour-now", { time: Ionowatch.moment(time ?? frame.data_end) });
    const state = say("state", { share: Math.round(100 * (stop().moderate + stop().high)), stations: frame.stations, age });
    return [when, state, part("method").value === "forecast" ? say("ahead") : ""].join(" ");
  }

  function draw(frame, query) {
    const key = JSON.stringify(query);
    part("shown").textContent = describe(frame);
    slider.setAttribute("aria-valuetext", part("shown").textContent);
    part("to-lookup").href = lookupUrl({});
    if (key === drawnKey && frame.status === "ok") return;
    drawnKey = key;
    layers.draw(frame);
    drawSigns(key);
    const known = frame.status === "ok";
    part("polar").hidden = !known;
    part("sectors").hidden = !frame.profiles?.length;
    part("profiles").replaceChildren(...(frame.profiles ?? []).map((profile) => profilePlot(profile, frame)));
    if (!known) return;
    const both = (value) => `${value} TECU/s (${+(value * 60).toFixed(3)} TECU/min)`;
    const { moderate_tecu_s: moderate, high_tecu_s: high, shell_height_km: height } = frame.settings;
    part("thresholds").textContent = say("thresholds", { height, moderate: both(moderate), high: both(high) });
    part("sampled").textContent = frame.points.level.length < frame.point_count ? say("sampled", { count: frame.point_count }) : "";
    drawPolar();
  }

  /** What is measured apart from RTECI, and so may be there when it is not. */
  function drawSigns(key) {
    const load = async (url, drawIt) => {
      const found = await Ionowatch.getJson(url, scope(middle())).catch(() => null);
      if (found && key === drawnKey) drawIt(found.features);
    };
    load(urls.locks, (features) => layers.drawLocks(features));
    load(urls.movers, (features) => Structures.drawMovers(layers.movers, features));
    load(urls.scintillation, (features) => Structures.drawScintillation(layers.scintillation, features));
  }

  function drawPolar() {
    if (part("polar").open && !playing) {
      part("dial").replaceChildren(Ionowatch.element("img", { className: "plot", alt: say("polar"), src: address(urls.polar, frameQuery()) }));
    }
    document.dispatchEvent(new Event("ionowatch:changed"));
  }

  /** A picture that can no longer be vouched for must not stay up as if it could. */
  function lostContact() {
    drawnKey = null;
    layers.draw({ areas: [Ionowatch.unknownWorld] });
    part("sectors").hidden = part("polar").hidden = true;
    part("shown").textContent = say("lost");
  }

  async function show() {
    const [request, query] = [++latestRequest, frameQuery()];
    const frame = await Ionowatch.getJson(urls.frame, query).catch(() => null);
    if (request !== latestRequest) return;
    if (frame) draw(frame, query);
    else lostContact();
  }

  function setTimeline(fresh, time) {
    timeline = fresh;
    const { stops } = timeline;
    const index = stops.findIndex((each) => each.time === time);
    slider.max = Math.max(stops.length - 1, 0);
    slider.value = index < 0 ? slider.max : index;
    const bar = (x, share, level) =>
      Ionowatch.svg("rect", { x: x + 0.08, width: 0.84, y: 1 - share, height: share, fill: Ionowatch.colour(level) });
    part("activity").setAttribute("viewBox", `0 0 ${stops.length || 1} 1`);
    part("activity").replaceChildren(...stops.flatMap(({ built, moderate, high }, x) =>
      built ? [bar(x, 0.08, "quiet"), bar(x, moderate + high, "moderate"), bar(x, high, "high")] : []));
    part("not-current").hidden = timeline.is_current || timeline.newest_age_s === null;
    part("not-current").textContent = say("not-current", { age: Ionowatch.duration(timeline.newest_age_s) });
    return show();
  }

  let refreshing;
  async function refresh() {
    const fresh = await Ionowatch.getJson(urls.timeline, scope(askedTime)).catch(() => null);
    if (fresh?.stops.length && part("no-data")) return location.reload();
    if (fresh && !playing) await setTimeline(fresh, stop() === timeline.stops.at(-1) && !askedTime ? fresh.first : stop()?.time);
    else if (!fresh && !stop()?.time) lostContact();
    clearTimeout(refreshing);
    refreshing = setTimeout(refresh, timeline.stops.length ? 20_000 : 3000);
  }

  let playback = 0;
  async function play(on) {
    const mine = ++playback;
    playing = on;
    part("play").textContent = say(on ? "pause" : "play");
    if (!on) return drawPolar();
    if (slider.value === slider.max) slider.value = 0;
    while (mine === playback) {
      await Promise.all([show(), new Promise((done) => setTimeout(done, PLAY_MS))]);
      if (mine !== playback) return;
      if (slider.value === slider.max) return play(false);
      slider.stepUp();
    }
  }

  Ionowatch.onMap("main", (map) => {
    layers = new HourLayers(map, page.stations, lookupUrl);
    slider.addEventListener("input", () => { if (playing) play(false); show(); });
    part("method").addEventListener("change", show);
    part("play").addEventListener("click", () => play(!playing));
    part("polar").addEventListener("toggle", drawPolar);
    for (const box of document.querySelectorAll("[data-layer]")) {
      layers.toggle(box.dataset.layer, box.checked);
      box.addEventListener("change", () => layers.toggle(box.dataset.layer, box.checked));
    }
    // A phone stops timers while it sleeps, and wakes to an old picture.
    document.addEventListener("visibilitychange", () => {
      if (document.hidden || !timeline.is_current || stop()?.time) return;
      lostContact();
      refresh();
    });
    setTimeline(page, page.first);
    refreshing = setTimeout(refresh, page.stops.length ? 20_000 : 3000);
  });
})();
