/* Keeps an open page true. It asks for itself again, now or at the slider's time, and changes its
   `data-live` parts and the map together. When it cannot, it turns unknown. */
"use strict";

Ionowatch.onMap("lookup", (map) => {
  const REFRESH_MS = 60_000;
  const RETRY_MS = 10_000;
  const TRUSTED_MS = 180_000; // one lost request in the field should not blank the page
  const PLAY_MS = 700;
  const part = (id) => document.getElementById(id);
  const slider = part("stop");
  let drawn = Ionowatch.data("drawn");
  const ground = new GroundMap(map, drawn.stations);
  let stops = drawn.stops ?? [];
  let wanted = drawn.query.time ?? "";
  // A page from the browser's cache is as old as its making. One fresh from the server is new,
  // whatever this device's clock says.
  const [visit] = performance.getEntriesByType("navigation");
  const isFresh = visit?.transferSize > 0 && !visit.workerStart;
  let heardAt = isFresh ? Date.now() : Math.min(drawn.made * 1000, Date.now());
  let [askedAt, latest, playback, isLost] = [heardAt, 0, 0, false];

  function swap(page) {
    // What grows above the map must not push the slider from under the finger.
    const top = () => part("ground").getBoundingClientRect().top;
    const [before, focused] = [top(), document.activeElement.id];
    for (const old of document.querySelectorAll("[data-live]")) {
      const fresh = page.getElementById(old.id);
      if (!fresh) continue;
      const opened = [...old.querySelectorAll("details")].map((each) => each.open);
      fresh.querySelectorAll("details").forEach((each, index) => (each.open = opened[index] ?? false));
      old.replaceChildren(...fresh.childNodes);
    }
    document.title = page.title;
    document.body.classList.remove("lost");
    if (focused) part(focused)?.focus({ preventScroll: true });
    if (scrollY > 0) scrollBy(0, top() - before);
    document.dispatchEvent(new Event("ionowatch:changed"));
  }

  /** Shows the wanted time, and says whether it could. */
  async function load() {
    const [mine, query] = [++latest, { ...drawn.query, time: wanted }];
    askedAt = Date.now();
    if (!wanted) delete query.time;
    try {
      const reply = await Ionowatch.get(location.pathname, query, { headers: { "X-Refresh": "1" }, cache: "no-store" });
      const page = new DOMParser().parseFromString(await reply.text(), "text/html");
      const fresh = JSON.parse(page.getElementById("drawn").textContent);
      if (fresh.made === drawn.made) return false; // a stored copy is no news
      const [box, features] = [ground.box(), await ground.fetch(fresh)];
      if (mine !== latest) return true;
      [drawn, heardAt, isLost] = [fresh, askedAt, false];
      swap(page);
      ground.draw(features, drawn);
      if (box !== ground.box()) drawGround();
      if (!wanted && !playback) stops = drawn.stops;
      return true;
    } catch {
      if (mine === latest && (wanted || drawn.query.time)) {
        wanted = drawn.query.time ?? "";
        part("ground-failed").hidden = false;
      }
      return false;
    } finally {
      if (mine === latest) setSlider();
    }
  }

  /** The map alone, for the answer that is shown. */
  async function drawGround() {
    const [shown, box] = [drawn, ground.box()];
    const features = await ground.fetch(shown);
    if (shown === drawn && box === ground.box() && !isLost) ground.draw(features, shown);
  }

  function turnUnknown() {
    if (!isLost) {
      isLost = true;
      part("verdict").replaceWith(part("lost").content.cloneNode(true));
      document.title = part("verdict").dataset.title;
      document.body.classList.add("lost");
      ground.draw([], { place: drawn.place, level: "unknown" });
    }
    const [age, text] = [part("verdict").querySelector("[data-age]"), Ionowatch.duration((Date.now() - heardAt) / 1000)];
    if (age && age.textContent !== text) age.textContent = text;
  }

  /** By the wall clock, since a phone stops its timers while it sleeps. */
  function tick() {
    if (drawn.query.time || !part("verdict")) return;
    const since = (time) => Math.abs(Date.now() - time);
    if (since(heardAt) > TRUSTED_MS) turnUnknown();
    const waitMs = heardAt < askedAt ? 3 * RETRY_MS : part("no-data") ? RETRY_MS : REFRESH_MS;
    if (!wanted && !document.hidden && since(askedAt) > waitMs) load();
  }

  function setSlider() {
    if (!slider) return;
    part("player").hidden = stops.length < 2;
    slider.max = Math.max(stops.length - 1, 0);
    slider.value = stops.indexOf(wanted);
    slider.setAttribute("aria-valuetext", part("ground-title").querySelector("small").textContent);
  }

  async function play(on) {
    const mine = (playback = on ? performance.now() : 0);
    part("play").textContent = Ionowatch.say(on ? "pause" : "play");
    for (let index = wanted ? stops.indexOf(wanted) + 1 : 0; on && mine === playback; index++) {
      wanted = stops[index];
      const [isShown] = await Promise.all([load(), new Promise((done) => setTimeout(done, PLAY_MS))]);
      if (mine === playback && (!isShown || index === stops.length - 1)) play(false);
    }
  }

  let sliding;
  slider?.addEventListener("input", () => {
    play(false);
    latest++;
    wanted = stops[slider.value];
    clearTimeout(sliding);
    sliding = setTimeout(load, 120);
  });
  part("play")?.addEventListener("click", () => play(!playback));

  map.on("moveend", () => !isLost && ground.box() !== ground.askedBox && drawGround());

  // A double click zooms, so a click waits to see whether it is one.
  let clicking;
  map.on("dblclick", () => clearTimeout(clicking));
  map.on("click", ({ latlng }) => {
    clearTimeout(clicking);
    const { lat, lng } = latlng.wrap();
    clicking = setTimeout(() => Ionowatch.goTo(+lat.toFixed(3), +lng.toFixed(3), drawn.query), 300);
  });

  document.addEventListener("visibilitychange", tick);
  addEventListener("pageshow", tick);
  addEventListener("online", () => !wanted && part("verdict") && load());
  setInterval(tick, 2000);
  setSlider();
  ground.draw([], drawn);
  drawGround();
  tick();
});
