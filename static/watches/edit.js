/* The watch form: the reader's own time zone, and a place from the map or the device. */
"use strict";

(() => {
  const form = document.getElementById("watch-form");
  const { lat, lon, time_zone: zone } = form.elements;

  const ownZone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  if ("fresh" in form.dataset && [...zone.options].some(({ value }) => value === ownZone)) {
    zone.value = ownZone;
  }
  if (!lat) return;

  Ionowatch.onMap("place", (map) => {
    const marker = L.circleMarker([0, 0], { radius: 7, color: "#17212b", interactive: false });

    function show() {
      const place = [lat, lon].map(({ value }) => parseFloat(value.replace(",", ".")));
      if (!(Math.abs(place[0]) <= 90 && Math.abs(place[1]) <= 180)) return marker.remove();
      marker.setLatLng(place).addTo(map);
      if (!map.getBounds().contains(place)) map.panTo(place);
    }

    function choose(latDeg, lonDeg) {
      lat.value = latDeg.toFixed(3);
      lon.value = lonDeg.toFixed(3);
      show();
    }

    show();
    lat.addEventListener("change", show);
    lon.addEventListener("change", show);
    map.scrollWheelZoom.disable();
    map.on("click", ({ latlng }) => choose(latlng.lat, latlng.wrap().lng));
    document.getElementById("locate").addEventListener("click", () => {
      navigator.geolocation.getCurrentPosition(
        ({ coords }) => choose(coords.latitude, coords.longitude),
        () => {
          const note = document.getElementById("locate-note");
          note.textContent = Ionowatch.say("watch-no-position");
        },
      );
    });
  });
})();
