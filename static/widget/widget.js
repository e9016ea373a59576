/* As on the first screen: it asks again every minute, and is unknown after three without an answer. */
"use strict";

(() => {
  const REFRESH_MS = 60_000;
  const TRUSTED_MS = 180_000;
  const main = () => document.querySelector("main");
  // If this device's clock is ahead, that only makes it ask again at once.
  let heardAt = Math.min(Date.now(), main().dataset.made * 1000);
  let askedAt = heardAt;

  async function load() {
    const startedAt = (askedAt = Date.now());
    try {
      const reply = await fetch(location.href, { cache: "no-store", signal: AbortSignal.timeout(45_000) });
      const fresh = new DOMParser().parseFromString(await reply.text(), "text/html").querySelector("main[data-made]");
      if (!fresh || fresh.dataset.made === main().dataset.made) return; // a stored copy is no news
      main().replaceWith(fresh);
      heardAt = startedAt;
    } catch {
      // The clock decides when that matters.
    }
  }

  /** By the wall clock, since a device stops its timers and animations while it sleeps. */
  function tick() {
    const since = (time) => Math.abs(Date.now() - time);
    main().classList.toggle("lost", since(heardAt) > TRUSTED_MS);
    if (!document.hidden && since(askedAt) > REFRESH_MS) load();
  }

  document.addEventListener("visibilitychange", tick);
  addEventListener("pageshow", tick);
  addEventListener("online", load);
  setInterval(tick, 2000);
})();
