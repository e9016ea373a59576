/* The button under a verdict, the list of this device's places, and the answer kept for offline. */
"use strict";

(() => {
  const LAST_ANSWER = "ionowatch-last-answer";
  const part = (id) => document.getElementById(id);
  const { element } = Ionowatch;
  const worker = navigator.serviceWorker;
  const canPush = Boolean(worker && window.PushManager && window.Notification);
  const registered = worker?.register(document.currentScript.dataset.worker).then(() => worker.ready);
  registered?.catch(() => {}); // told when the button is pressed
  const manager = async () => (await registered).pushManager;
  let [places, note, isBusy, turn] = [null, "", false, 0];

  function store(action) {
    try {
      action(localStorage);
    } catch {
      // The browser allows no storage, so the offline page will have no last answer.
    }
  }

  function keepAnswer() {
    const answer = part("last-answer")?.dataset;
    if (!answer) return;
    // A page that comes back from the browser's history is as old as its making.
    const heardAt = Math.min(Date.now(), Ionowatch.data("drawn").made * 1000);
    store((storage) => storage.setItem(LAST_ANSWER, JSON.stringify({ ...answer, heardAt })));
  }

  /** The watch for just the place, use and set-up that the page shows. */
  function shownPlace() {
    const asked = new URLSearchParams(part("push").dataset.query);
    const isNear = (place, name) => Math.abs(place[name] - asked.get(name)) < 0.00006;
    const isSame = (place, name) => (place[name] ?? null) === (asked.has(name) ? +asked.get(name) : null);
    return places?.find((place) =>
      place.use === asked.get("use") && isNear(place, "lat") && isNear(place, "lon") &&
      isSame(place, "base_km") && isSame(place, "correction_age_s"));
  }

  function drawButton() {
    const [button, place] = [part("push"), shownPlace()];
    button.textContent = Ionowatch.say(place ? "push-stop" : "push-start");
    button.classList.toggle("secondary", Boolean(place));
    button.setAttribute("aria-disabled", isBusy);
    const state = place ? [Ionowatch.say("push-on"), note || place.caveat] : [note];
    part("push-note").textContent = state.join(" ").trim();
  }

  function drawList() {
    part("push-note").textContent = note || (places?.length === 0 ? Ionowatch.say("push-none") : "");
    part("push-places").replaceChildren(...(places ?? []).map((place) => {
      const stop = element("button", { type: "button", className: "secondary" }, Ionowatch.say("push-stop"));
      stop.dataset.watch = place.watch;
      const title = element("h3", {}, element("a", { href: place.url }, `${place.name} · ${place.use_name}`));
      return element("li", { className: "card" }, title, element("p", { className: "muted" }, place.caveat), stop);
    }));
  }

  function draw() {
    if (part("push")) drawButton();
    if (part("push-places")) drawList();
  }

  async function refresh() {
    if (!canPush || isBusy) return;
    const mine = ++turn;
    try {
      const found = await PushDevice.places(await manager());
      if (mine === turn) places = found;
    } catch {
      if (part("push-places")) note = Ionowatch.say("push-failed");
    }
    draw();
  }

  async function change(action) {
    if (isBusy) return;
    [isBusy, note] = [true, ""];
    turn++;
    draw();
    try {
      ({ places, note = "" } = await action());
    } catch (error) {
      note = error.detail ?? Ionowatch.say("push-failed");
    }
    isBusy = false;
    draw();
  }

  async function start(query) {
    // First of all: a browser asks only while the tap is fresh.
    if ((await Notification.requestPermission()) !== "granted") throw { detail: Ionowatch.say("push-blocked") };
    return PushDevice.start(await manager(), query);
  }

  async function stop(watch) {
    const answer = await PushDevice.stop(await manager(), watch);
    return { ...answer, note: Ionowatch.say("push-stopped") };
  }

  // On the document, since the page replaces its verdict as it refreshes.
  document.addEventListener("click", ({ target }) => {
    if (target.closest("a[href$='?forget']")) store((storage) => storage.removeItem(LAST_ANSWER));
    const watch = target.id === "push" ? shownPlace()?.watch : target.dataset.watch;
    if (watch) change(() => stop(watch));
    else if (target.id === "push") change(() => start(target.dataset.query));
  });
  document.addEventListener("ionowatch:changed", () => {
    keepAnswer();
    draw();
    if (places?.length && part("last-answer")) refresh();
  });

  document.body.classList.toggle("can-push", canPush);
  // Only Safari on an iPhone or iPad has this property. It has push only for an installed app.
  document.body.classList.toggle("must-install", !canPush && navigator.standalone === false);
  keepAnswer();
  refresh();
})();
