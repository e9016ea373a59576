/* The search box suggests places as one types. Without this, Enter takes the likeliest. */
"use strict";

(() => {
  const { element } = Ionowatch;
  const [form, box, list, note, locate] = ["search", "q", "suggestions", "search-note", "locate"].map((id) => document.getElementById(id));
  const countries = new Intl.DisplayNames([document.documentElement.lang], { type: "region" });
  let [timer, latest, chosen] = [0, 0, -1];

  /** Opens this page for another place, with the other choices as they are. */
  Ionowatch.goTo = (latDeg, lonDeg, choices = new FormData(form)) => {
    const query = new URLSearchParams(choices);
    query.delete("q");
    query.set("lat", +latDeg.toFixed(5));
    query.set("lon", +lonDeg.toFixed(5));
    location.assign(`${location.pathname}?${query}`);
  };

  function tell(text) {
    note.textContent = text;
    note.hidden = !text;
  }

  function choose(index) {
    chosen = index;
    [...list.children].forEach((option, row) => option.setAttribute("aria-selected", row === index));
    if (index < 0) box.removeAttribute("aria-activedescendant");
    else box.setAttribute("aria-activedescendant", list.children[index].id);
  }

  function detail(place) {
    if (place.kind === "station") return Ionowatch.say("station", place);
    if (place.kind !== "town") return "";
    const country = place.detail.replace(/[^,]+$/, ` ${countries.of(place.country_code)}`).trim();
    return place.near ? `${country}, ${place.near}` : country;
  }

  function suggest(places) {
    list.replaceChildren(...places.map((place, row) => {
      const option = element("li", { id: `suggestion-${row}` }, place.name, " ", element("small", {}, detail(place)));
      option.setAttribute("role", "option");
      option.addEventListener("click", () => Ionowatch.goTo(place.lat_deg, place.lon_deg));
      return option;
    }));
    list.hidden = !places.length;
    box.setAttribute("aria-expanded", !list.hidden);
    choose(-1);
  }

  async function ask() {
    const [mine, q, network] = [++latest, box.value.trim(), form.elements.network?.value];
    // Coordinates are wrong until they are whole, so they wait for Enter.
    const isName = q && !/^[^\p{L}]*\d|^(utm|mgrs|zone|lat|lon|geo:|http|[nsew]\W*\d)/iu.test(q);
    const query = { q, limit: 6, ...(network && { network }) };
    const found = isName ? await Ionowatch.getJson(form.dataset.url, query).catch(() => null) : null;
    if (mine !== latest) return;
    suggest(found?.results ?? []);
    tell(found && !found.results.length ? Ionowatch.say("no-match") : "");
  }

  for (const [name, value] of Object.entries({ role: "combobox", "aria-autocomplete": "list", "aria-controls": list.id, "aria-expanded": false })) {
    box.setAttribute(name, value);
  }
  box.addEventListener("input", () => {
    choose(-1);
    clearTimeout(timer);
    timer = setTimeout(ask, 150);
  });
  box.addEventListener("keydown", (event) => {
    const [step, count] = [{ ArrowDown: 1, ArrowUp: -1 }[event.key], list.children.length];
    if (step && count) choose(chosen < 0 && step < 0 ? count - 1 : (chosen + step + count) % count);
    else if (event.key === "Enter" && chosen >= 0) list.children[chosen].click();
    else if (event.key === "Escape" && count) suggest([]);
    else return;
    event.preventDefault();
  });
  document.addEventListener("click", ({ target }) => {
    if (!form.contains(target)) suggest([]);
  });

  locate.hidden = !navigator.geolocation;
  locate.addEventListener("click", () =>
    navigator.geolocation.getCurrentPosition(
      ({ coords }) => Ionowatch.goTo(coords.latitude, coords.longitude),
      (error) => tell(Ionowatch.say(error.code === error.PERMISSION_DENIED ? "not-allowed" : "not-located")),
      { maximumAge: 600_000, timeout: 20_000 },
    ),
  );

  // The exact form's choices stay out of the address while they are at their defaults.
  for (const exact of document.querySelectorAll(".lookup-form")) {
    exact.addEventListener("formdata", ({ formData }) => {
      for (const [name, value] of [...formData]) if (!value && name !== "lat") formData.delete(name);
      if (exact.querySelector("[name=systems]:checked") && !exact.querySelector("[name=systems]:not(:checked)")) formData.delete("systems");
    });
    const { lat, lon } = exact.elements;
    // Two numbers with decimals, or both kinds of letter: surely not one coordinate.
    const PAIR = /\d[.,]\d.*[\s,;].*\d[.,]\d|[NS].*[EW]/;
    for (const [one, other] of lat ? [[lat, lon], [lon, lat]] : []) {
      one.addEventListener("input", () => {
        if (PAIR.test(one.value)) other.value = "";
      });
    }
  }
})();
