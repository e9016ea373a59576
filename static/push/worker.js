/* The service worker. It keeps one page, which says that the level is unknown, and never an answer:
   so nothing old can be served as new. `/service-worker.js` gives it its constants. */
"use strict";

const CACHE = `offline-${VERSION}`;
const PATIENCE_MS = 20_000; // for the first screen on a weak signal
const UNTOUCHED = /^\/(api|admin|static)\/|\.\w+$/;

addEventListener("install", (event) => {
  event.waitUntil(caches.open(CACHE).then((cache) => cache.add(OFFLINE_PAGE)).then(() => skipWaiting()));
});

addEventListener("activate", (event) => {
  const isOld = (name) => name.startsWith("offline-") && name !== CACHE;
  event.waitUntil(caches.keys().then((names) => Promise.all(names.filter(isOld).map((name) => caches.delete(name)))));
});

async function pageOrOffline(request, isFirstScreen) {
  const offline = () => caches.match(OFFLINE_PAGE, { ignoreVary: true });
  const asked = fetch(request);
  const late = new Promise((_, fail) => isFirstScreen && setTimeout(fail, PATIENCE_MS));
  try {
    const reply = await Promise.race([asked, late]);
    // A proxy answers so for a portal that is down.
    return (isFirstScreen && reply.status >= 502 && (await offline())) || reply;
  } catch {
    return (await offline()) ?? asked;
  }
}

addEventListener("fetch", (event) => {
  const { request } = event;
  const path = new URL(request.url).pathname;
  if (request.destination === "document" && request.method === "GET" && !UNTOUCHED.test(path)) {
    event.respondWith(pageOrOffline(request, path === "/"));
  }
});

addEventListener("push", (event) => {
  let message;
  try {
    message = event.data.json();
  } catch {
    message = { title: WORDS.unreadable, url: "/" };
  }
  const { title, body, icon, lang, url, watch, kind, stop, time_ms: timestamp } = message;
  const actions = stop ? [{ action: "stop", title: stop }] : [];
  // One tag a place, so that an old all-clear never stands beside a new warning.
  // An arrival has its own, so that it never takes the place of an open warning.
  const tag = `${kind === "arrival" ? "arrival" : "watch"}-${watch}`;
  const options = { body, icon, lang, timestamp, actions, tag, renotify: true, data: { url, watch } };
  event.waitUntil(registration.showNotification(title, options));
});

async function stopFrom({ title, data, tag }) {
  try {
    await PushDevice.stop(registration.pushManager, data.watch);
  } catch {
    await registration.showNotification(title, { body: WORDS.notStopped, tag, data });
  }
}

addEventListener("notificationclick", (event) => {
  const { notification, action } = event;
  notification.close();
  event.waitUntil(action === "stop" ? stopFrom(notification) : clients.openWindow(notification.data.url));
});

addEventListener("pushsubscriptionchange", (event) => event.waitUntil(PushDevice.places(registration.pushManager)));
