/* What every page shares. Text from the server only ever enters the page as text. */
"use strict";

const Ionowatch = {
  /** An element with the given properties, holding the given children or text. */
  element(tag, properties = {}, ...children) {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  },

  /** An SVG element with the given attributes. */
  svg(tag, attributes = {}, ...children) {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.append(...children);
    return element;
  },

  /** A length of time as the `duration` template filter shows it. */
  duration(seconds) {
    const units = [[730 * 86400, 365.25 * 86400, this.say("years")], [2 * 86400, 86400, this.say("days")], [7200, 3600, "h"], [90, 60, "min"]];
    const [, unitS, unit] = units.find(([fromS]) => seconds >= fromS) ?? [0, 1, "s"];
    return `${Math.round(Math.max(seconds, 0) / unitS)} ${unit}`;
  },

  /** The value that Django's `json_script` put in the page under an id. */
  data(id) {
    return JSON.parse(document.getElementById(id).textContent);
  },

  /** The page's sentence of that name, in its language, with each `{placeholder}` filled in. */
  say(name, values = {}) {
    const text = document.querySelector(`template[data-word="${name}"]`).content.textContent;
    return text.replace(/\{(\w+)\}/g, (whole, key) => values[key] ?? whole);
  },

  /** A fetch that gives up: on a weak signal it could otherwise hang for many minutes. */
  async get(url, parameters = {}, options = {}) {
    const query = new URLSearchParams(parameters).toString();
    const reply = await fetch(query ? `${url}?${query}` : url, { signal: AbortSignal.timeout(45_000), ...options });
    if (!reply.ok) throw Object.assign(new Error(this.say("refused", { status: reply.status })), { reply });
    return reply;
  },

  colour(level) {
    return getComputedStyle(document.documentElement).getPropertyValue(`--${level}`).trim();
  },

  async getJson(url, parameters = {}) {
    return (await this.get(url, parameters, { headers: { Accept: "application/json" } })).json();
  },

  /** The reader's own clock time, or nothing where that is UTC. */
  localTime(time) {
    if (time.getTimezoneOffset() === 0) return "";
    const day = time.getDate() === time.getUTCDate() ? {} : { day: "numeric", month: "short" };
    const options = { ...day, hour: "2-digit", minute: "2-digit", timeZoneName: "short" };
    return ` (${time.toLocaleString([], options)})`;
  },

  /** A time as the `moment` template filter shows it. */
  moment(iso) {
    const time = new Date(iso);
    return `${time.toISOString().slice(0, 16).replace("T", " ")} UTC${this.localTime(time)}`;
  },
};

document.addEventListener("DOMContentLoaded", () => {
  for (const element of document.querySelectorAll("time[datetime]:not([data-local])")) {
    element.append(Ionowatch.localTime(new Date(element.dateTime)));
  }
  document.addEventListener("click", ({ target }) => {
    for (const menu of document.querySelectorAll("details.menu[open]")) menu.open = menu.contains(target);
  });
  for (const form of document.querySelectorAll("form[data-confirm]")) {
    form.addEventListener("submit", (event) => {
      if (!confirm(form.dataset.confirm)) event.preventDefault();
    });
  }
});
