/* Lets every plot be zoomed and read by finger, mouse or keys. Each is whole without this.

   A kind of plot gives `show(view)` and `read(x, y)`. A view is the part that is shown, as shares
   of the whole: its left `x`, its top `y` and its `size`. Reading takes a spot on the screen, and
   gives the nearest value's spot and text. A `flat` kind zooms along its x axis alone. */
"use strict";

(() => {
  const { element } = Ionowatch;
  const WHOLE = { x: 0, y: 0, size: 1 };
  const SMALLEST = 1 / 64;
  const keptViews = new Map(); // by id, so that a page's refresh does not undo a zoom
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

  function nearest(points, x, y) {
    const away = (point) => Math.hypot(point.x - x, point.y - y);
    return points.reduce((best, point) => (!best || away(point) < away(best) ? point : best), null);
  }

  /** Readings `[x, y, text]` in shares of an element, as spots on the screen. */
  function placed(plot, readings) {
    const box = plot.getBoundingClientRect();
    return readings.map(([x, y, text]) => ({ x: box.left + x * box.width, y: box.top + y * box.height, text }));
  }

  function magnify(plot, { x, y, size }) {
    plot.style.transform = size < 1 ? `scale(${1 / size}) translate(${-100 * x}%, ${-100 * y}%)` : "";
  }

  /** SVG in the page. It has `readings`, or marks with a `data-reading`. */
  const drawing = (plot) => ({
    show: (view) => magnify(plot, view),
    read: (x, y) => nearest(plot.readings ? placed(plot, plot.readings) : [...plot.querySelectorAll("[data-reading]")].map((mark) => {
      const box = mark.getBoundingClientRect();
      return { x: box.left + box.width / 2, y: box.top + box.height / 2, text: mark.dataset.reading };
    }), x, y),
  });

  /** The level over time, with its ticks below it. */
  function strip(plot) {
    const ticks = [...plot.nextElementSibling.children];
    const [start, end] = [Date.parse(plot.dataset.start), Date.parse(plot.dataset.end)];
    const written = (time, layout) => new Date(time).toLocaleString(document.documentElement.lang, { timeZone: plot.dataset.zone, ...layout });
    return {
      flat: true,
      show({ x, size }) {
        Object.assign(plot.style, { width: `${100 / size}%`, marginLeft: `${(-100 * x) / size}%` });
        ticks.forEach((tick, index) => {
          const time = start + (end - start) * (x + (size * index) / (ticks.length - 1));
          tick.replaceChildren(written(time, { hour: "2-digit", minute: "2-digit", hourCycle: "h23" }), element("br"), written(time, { day: "numeric", month: "short" }));
        });
      },
      read(x) {
        const bar = [...plot.children].find((each) => each.getBoundingClientRect().right >= x);
        return bar && { x, y: bar.getBoundingClientRect().top + 8, text: bar.title };
      },
    };
  }

  /** An image from portal/core/plots.py, which draws any stretch of it afresh, with its values. */
  function image(plot, fail) {
    const address = new URL(plot.src);
    let [about, drawnView, asked, timer, loading] = [null, WHOLE, WHOLE, 0, null];
    async function load(view) {
      address.searchParams.set("zoom", `${view.x.toFixed(5)},${Math.min(view.x + view.size, 1).toFixed(5)}`);
      try {
        const text = await (await Ionowatch.get(address.href)).text();
        if (about && view !== asked) return;
        about = JSON.parse(new DOMParser().parseFromString(text, "image/svg+xml").getElementById("readings").textContent);
        kind.flat = about.flat;
        if (view === drawnView) return;
        plot.src = `data:image/svg+xml,${encodeURIComponent(text)}`;
        await plot.decode();
        drawnView = view;
        if (view === asked) plot.style.transform = "";
      } catch {
        loading = null;
        fail();
      }
    }
    const kind = {
      ready: () => (loading ??= load(WHOLE)),
      show(view) {
        if (!about?.flat) return magnify(plot, view);
        // Until the new drawing comes, the old one is stretched into its place.
        const scale = drawnView.size / view.size;
        const shift = about.left * (1 - scale) + ((drawnView.x - view.x) / view.size) * (about.right - about.left);
        plot.style.transform = `translateX(${100 * shift}%) scaleX(${scale})`;
        asked = { ...view };
        clearTimeout(timer);
        timer = setTimeout(() => load(asked), 250);
      },
      read: (x, y) => nearest(placed(plot, about?.readings ?? []), x, y),
    };
    return kind;
  }

  function explore(plot) {
    const hint = Ionowatch.say("plot-hint");
    const output = element("output", { className: "muted" }, hint);
    const tell = (text) => Object.assign(output, { textContent: text ?? hint, className: text ? "" : "muted" });
    const isStrip = plot.matches(".strip");
    const kind = (isStrip ? strip : plot.matches("img") ? image : drawing)(plot, () => tell(Ionowatch.say("plot-failed")));
    const [frame, mark] = [element("div", { className: "plot-frame", tabIndex: 0 }), element("span", { className: "plot-mark", hidden: true })];
    const last = isStrip ? plot.nextElementSibling : frame;
    let view = WHOLE;

    function show({ x, y, size }) {
      const fresh = { x: clamp(x, 0, 1 - size), y: kind.flat ? 0 : clamp(y, 0, 1 - size), size };
      if (Object.keys(WHOLE).every((key) => fresh[key] === view[key])) return;
      view = fresh;
      if (plot.id) keptViews.set(plot.id, view);
      frame.classList.toggle("magnified", size < 1 && !kind.flat);
      mark.hidden = true;
      tell();
      kind.show(view);
    }
    /** Keeps the spot at these shares of the frame where it is. */
    function zoom(factor, across = 0.5, down = 0.5) {
      const size = clamp(view.size / factor, kind.flat ? SMALLEST : 1 / 8, 1);
      show({ x: view.x + (view.size - size) * across, y: view.y + (view.size - size) * down, size });
    }
    const pan = (across, down) => show({ ...view, x: view.x + across * view.size, y: view.y + down * view.size });
    function read(x, y) {
      const [found, box] = [kind.read(x, y), frame.getBoundingClientRect()];
      if (!found) return;
      Object.assign(mark.style, { left: `${found.x - box.left}px`, top: `${found.y - box.top}px` });
      mark.hidden = false;
      tell(found.text);
    }
    const whenReady = (action) => (kind.ready ? kind.ready().then(action) : action());

    // Buttons zoom in on the value that was last read.
    const buttons = [["−", "zoom-out", 0.5], ["+", "zoom-in", 2]].map(([sign, name, factor]) => {
      const button = element("button", { type: "button", className: "secondary" }, sign);
      button.setAttribute("aria-label", Ionowatch.say(name));
      const spot = () => (mark.hidden ? [] : [mark.offsetLeft / frame.clientWidth, mark.offsetTop / frame.clientHeight]);
      button.addEventListener("click", () => whenReady(() => zoom(factor, ...spot())));
      return button;
    });

    const fingers = new Map();
    let travelled = 0;
    frame.addEventListener("pointerdown", (event) => {
      travelled = fingers.size ? Infinity : 0;
      fingers.set(event.pointerId, event);
      frame.setPointerCapture(event.pointerId);
    });
    frame.addEventListener("pointermove", (event) => {
      const [before, box] = [fingers.get(event.pointerId), frame.getBoundingClientRect()];
      if (!before) return event.pointerType === "mouse" && read(event.x, event.y);
      fingers.set(event.pointerId, event);
      travelled += Math.hypot(event.x - before.x, event.y - before.y);
      const other = [...fingers.values()].find((finger) => finger !== event);
      const apart = (finger) => Math.max(Math.hypot(finger.x - other.x, finger.y - other.y), 1);
      if (other) whenReady(() => zoom(apart(event) / apart(before), (other.x - box.left) / box.width, (other.y - box.top) / box.height));
      else if (view.size === 1) read(event.x, event.y);
      else if (travelled > 6) pan((before.x - event.x) / box.width, (before.y - event.y) / box.height);
    });
    frame.addEventListener("pointerup", (event) => {
      fingers.delete(event.pointerId);
      if (travelled <= 6 || (view.size === 1 && travelled < Infinity)) whenReady(() => read(event.x, event.y));
    });
    frame.addEventListener("pointercancel", (event) => fingers.delete(event.pointerId));
    frame.addEventListener("dragstart", (event) => event.preventDefault());
    frame.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: [-0.2, 0], ArrowRight: [0.2, 0], ArrowUp: [0, -0.2], ArrowDown: [0, 0.2] }[event.key];
      if (!step || view.size === 1) return;
      event.preventDefault();
      pan(...step);
    });
    addEventListener("beforeprint", () => show(WHOLE));

    plot.replaceWith(frame);
    frame.append(plot, mark);
    last.after(element("div", { className: "plot-tools" }, output, ...buttons));
    show(keptViews.get(plot.id) ?? WHOLE);
  }

  function exploreAll() {
    for (const plot of document.querySelectorAll("img.plot[src], svg.plot, .strip[data-start]")) {
      if (!plot.closest(".plot-frame")) explore(plot);
    }
  }
  document.addEventListener("ionowatch:changed", exploreAll);
  exploreAll();
})();
