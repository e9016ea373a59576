"""Web Push, the installable app, the operator's pages and the widget."""

from tests.security.calls import ADMIN, ANYONE, HERE, SIM, form, public, route
from tests.security.world import MARKUP
from tests.support.pushing import Browser

_DEVICE = Browser("https://push.invalid/device").fields
_OLD = {f"old_{name}": value for name, value in _DEVICE.items()}
_LOOK = {"name": MARKUP, "header_colour": "#003322", "header_text_colour": "#ffffff"}

public(*(f"/{page}/{SIM}" for page in ("help", "privacy", "accessibility", "alerts/device")))
public(f"/widget/{HERE}", f"/widget/code/{HERE}")
public("/manifest.webmanifest", "/service-worker.js", "/offline/", "/push/token/", simulated=None)
public("/branding/logo.png", "/branding/icon-192.png", simulated=None)
form(f"/branding/{SIM}", ADMIN, _LOOK | {"link_colour": "#005544"})
form(f"/branding/texts/{SIM}", ADMIN, {"help": MARKUP})
route("/push/key/", None, POST=ANYONE)
route("/push/places/", None, POST=(ANYONE, _DEVICE))
route(f"/push/start/{HERE}&use=rtk", None, POST=(ANYONE, _DEVICE))
route("/push/stop/", None, POST=(ANYONE, _DEVICE | {"watch": "{watch}"}))
route("/push/renew/", None, POST=(ANYONE, _DEVICE | _OLD))
