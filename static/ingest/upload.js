/* Sends files one after another with progress, then follows each until it is settled. */
"use strict";

(() => {
  const urls = { ...document.currentScript.dataset };
  const page = Ionowatch.data("page");
  const { element } = Ionowatch;
  const say = (name, values) => Ionowatch.say(`upload-${name}`, values);
  const form = document.getElementById("upload");
  const drop = document.getElementById("drop");
  const list = document.getElementById("files");
  const headers = { "X-CSRFToken": form.elements.csrfmiddlewaretoken.value, Accept: "application/json" };
  const rows = new Map(); // by id: the element, and the file as last drawn
  let sending = Promise.resolve();
  let unsent = 0;

  const button = (text, onclick) => element("button", { type: "button", className: "secondary small", onclick }, text);
  const heading = (name, state, ...extras) => element("div", { className: "heading" }, element("strong", {}, name),
    element("span", {}, element("span", { className: `state state-${state}` }, say(state)), " ", ...extras));

  function draw(file, row = rows.get(file.id)?.row) {
    const known = rows.get(file.id);
    if (known?.row === row && JSON.stringify(known.file) === JSON.stringify(file)) return;
    if (known && known.row !== row) known.row.remove();
    rows.set(file.id, { row, file });
    const extras = file.status === "failed" ? [button(say("retry"), () => retry(file))] : [];
    const measured = file.datasets.find((dataset) => dataset.station);
    if (file.status === "done" && measured) {
      const query = new URLSearchParams({ network: file.network, time: measured.start });
      extras.push(element("a", { href: `${urls.map}?${query}` }, say("map")));
    }
    const holds = file.datasets.slice(0, 5).map(({ format, station, start }) =>
      say(station ? "holds-station" : "holds", { format, station, time: start.slice(0, 16).replace("T", " ") }));
    if (Object.hasOwn(page.choices, file.network)) holds.unshift(page.choices[file.network]);
    row.replaceChildren(
      heading(file.name, file.status, ...extras),
      ...(file.error ? [element("p", {}, file.error)] : []),
      ...[holds.join("; "), ...file.warnings].map((text) => element("p", { className: "muted" }, text)),
    );
  }

  async function retry(file) {
    const reply = await fetch(`${urls.api}${file.id}/retry/`, { method: "POST", headers }).catch(() => null);
    draw(reply?.ok ? await reply.json() : { ...file, error: say("not-taken") });
  }

  function send(file, station, network, progress) {
    return new Promise((resolve, reject) => {
      if (file.size > page.limit_bytes) return reject(new Error(say("too-large", { limit: page.limit_bytes / 2 ** 20 })));
      const body = new FormData();
      body.append("file", file);
      body.append("station", station);
      if (network) body.append("network", network);
      const request = Object.assign(new XMLHttpRequest(), { responseType: "json" });
      request.open("POST", urls.api);
      for (const [name, value] of Object.entries(headers)) request.setRequestHeader(name, value);
      request.upload.onprogress = ({ loaded, total }) => { progress.value = loaded / total; };
      request.onerror = () => reject(new Error(say("not-sent")));
      request.onload = () => {
        const causes = Object.values(request.response ?? {}).flat().filter((cause) => typeof cause === "string");
        if (request.status < 300) resolve(request.response);
        else reject(new Error(causes.join(" ") || say("answered", { status: request.status })));
      };
      request.send(body);
    });
  }

  function queue(file, station, row, network = page.network) {
    const progress = element("progress", { value: 0, ariaLabel: say("progress", { name: file.name }) });
    row.replaceChildren(heading(file.name, "sending"), progress);
    unsent += 1;
    sending = sending.then(() => send(file, station, network, progress)).then(
      (stored) => draw(stored, row),
      (error) => (!network && error.message.startsWith("network: ") ? ask(file, station, row) : row.replaceChildren(
        heading(file.name, "failed", button(say("retry"), () => queue(file, station, row, network))), element("p", {}, error.message))),
    ).finally(() => { unsent -= 1; });
  }

  function ask(file, station, row) {
    const answers = Object.entries(page.choices).map(([slug, name]) => button(name, () => queue(file, station, row, slug)));
    row.replaceChildren(heading(file.name, "waiting"), element("p", {}, page.ask), element("p", { className: "actions" }, ...answers));
  }

  function add(files) {
    for (const file of files) {
      const row = element("li", { className: "card" });
      list.prepend(row);
      queue(file, form.elements.station.value, row);
      document.getElementById("no-files").hidden = true;
    }
  }

  async function follow() {
    const open = [...rows.values()].filter(({ file }) => ["queued", "processing", "waiting"].includes(file.status));
    for (let first = 0; first < open.length; first += 100) {
      const ids = open.slice(first, first + 100).map(({ file }) => file.id).join(",");
      const reply = await Ionowatch.getJson(urls.api, { ids }).catch(() => null);
      reply?.results.forEach((file) => draw(file));
    }
    setTimeout(follow, 1500);
  }

  for (const file of page.files) draw(file, list.appendChild(element("li", { className: "card" })));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (!form.elements.file.files.length) return form.elements.file.click();
    add([...form.elements.file.files]);
    form.elements.file.value = "";
  });
  // A file dropped anywhere is taken, since the browser would otherwise leave the page to open it.
  document.addEventListener("dragover", (event) => { event.preventDefault(); drop.classList.add("over"); });
  document.addEventListener("dragleave", () => drop.classList.remove("over"));
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    drop.classList.remove("over");
    add([...event.dataTransfer.files]);
  });
  window.addEventListener("beforeunload", (event) => { if (unsent) event.preventDefault(); });
  setTimeout(follow, 1500);
})();
