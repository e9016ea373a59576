/* This browser's subscription and its places, for pages and the service worker alike. */
"use strict";

const PushDevice = {
  async post(action, fields = {}, query = "") {
    const signal = AbortSignal.timeout(30_000);
    const { csrf } = await (await fetch("/push/token/", { signal })).json();
    const options = { method: "POST", headers: { "X-CSRFToken": csrf }, body: new URLSearchParams(fields), signal };
    const reply = await fetch(`/push/${action}/?${query}`, options);
    const answer = await reply.json();
    if (!reply.ok) throw Object.assign(new Error(answer.detail), { detail: answer.detail });
    return answer;
  },

  fields(subscription) {
    const { endpoint, keys } = subscription.toJSON();
    return { endpoint, p256dh: keys.p256dh, auth: keys.auth };
  },

  /** The subscription as the portal last heard of it. A worker has no `localStorage`. */
  async told(fields) {
    const cache = await caches.open("subscription");
    if (fields === undefined) return (await cache.match("/push/"))?.json();
    return fields ? cache.put("/push/", new Response(JSON.stringify(fields))) : cache.delete("/push/");
  },

  async subscribe(manager) {
    const { key } = await this.post("key");
    const bytes = Uint8Array.from(atob(key.replaceAll("-", "+").replaceAll("_", "/")), (c) => c.charCodeAt(0));
    return manager.subscribe({ userVisibleOnly: true, applicationServerKey: bytes });
  },

  /** The places that will be warned of. If the browser's address has changed, they move to the new. */
  async places(manager) {
    const told = await this.told();
    let subscription = await manager.getSubscription();
    if (!subscription && told && Notification.permission === "granted") subscription = await this.subscribe(manager);
    if (!subscription) return [];
    const fields = this.fields(subscription);
    const hasMoved = told && (told.endpoint !== fields.endpoint || told.auth !== fields.auth);
    const old = hasMoved && { old_endpoint: told.endpoint, old_p256dh: told.p256dh, old_auth: told.auth };
    const { places } = await this.post(old ? "renew" : "places", { ...fields, ...old });
    await this.told(places.length ? fields : null);
    return places;
  },

  async start(manager, query) {
    // One that the portal does not know may have expired, or belong to an earlier key.
    if (!(await this.places(manager)).length) await (await manager.getSubscription())?.unsubscribe();
    const fields = this.fields((await manager.getSubscription()) ?? (await this.subscribe(manager)));
    const answer = await this.post("start", fields, query);
    await this.told(fields);
    return answer;
  },

  async stop(manager, watch) {
    const subscription = await manager.getSubscription();
    const fields = (await this.told()) ?? this.fields(subscription);
    const answer = await this.post("stop", { ...fields, watch });
    if (!answer.places.length) {
      await this.told(null);
      await subscription?.unsubscribe().catch(() => {});
    }
    return answer;
  },
};
