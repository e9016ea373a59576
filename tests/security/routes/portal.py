"""Maps, accounts, watches, management, TEC and RTK."""

from tests.security.calls import (
    ADMIN,
    ANY_MANAGER,
    ANYONE,
    AT_STATION,
    DAY,
    HERE,
    MANAGERS,
    OWNER,
    SIM,
    USERS,
    V1,
    form,
    public,
    route,
    row,
)
from tests.security.world import MARKUP, PASSWORD

_UPLOAD = {"file": ("new.rnx", b"not yet read")}
_LIST = {"file": ("list.csv", f"code,name,lat,lon\nNEW1,{MARKUP},50,4\n".encode())}
_NETWORK = {"name": "New", "slug": "new"}
_SETTINGS = {"name": "Renamed", "moderate_tecu_s": 0.005, "high_tecu_s": 0.02, "mask_deg": 20}
_SETTINGS |= {"shell_height_km": 350, "silent_after_h": 6}
_STATION = {"code": "NEW1", "height_m": 0}
_TRIANGLE = {"network": "sim", "inner": "SPARE", "outer": [f"{MARKUP}{n}" for n in "135"]}
_CORNERS = {"inner": "{spare}", **{f"corner{n}": f"{{corner{n}}}" for n in "123"}}
_SOURCE = {"url": "https://archive.invalid/", "product": "observations", "listing": "html"}
_SOURCE |= {"template": "{year}/{doy}/{site}.rnx"}
_SOURCE |= {"priority": 1, "name": "New", "new_password": "new", "password": "new"}
_STREAM = {"url": "ntrip://caster.invalid/NEW", "version": 2, "name": "New"}
_STREAM |= {"new_password": "new", "password": "new"}
_DAYS = {"first": "2024-01-01", "last": "2024-01-02"}
_WATCH = {"name": "Yard", "lat": 50, "lon": 4, "level": "high", "systems": "G", "time_zone": "UTC"}
_CHANNEL = {"kind": "webhook", "address": "https://hook.invalid/"}
_NEW_PASSWORD = dict.fromkeys(["new_password1", "new_password2"], "another-horse-18")
_ADDRESS = {"email": "someone@example.org"}

# Pages for everybody

public("/health", "/metrics", simulated=None)
public(f"/{SIM}", f"/map/timeline/{SIM}", f"/map/frame/{SIM}", f"/map/polar.svg{SIM}")
public(f"/lookup/{HERE}", f"/lookup/report/{HERE}", f"/skill/{SIM}")
public(f"/tec/{SIM}", "/tec/swtec/?triangle={triangle}", "/tec/swtec/{triangle}/calendar.svg")
public(f"/stations/{SIM}", "/stations/{station}/", "/stations/{station}/bias.svg")
public(f"/rtk/{SIM}", f"/rtk/aviation/{SIM}", f"/rtk/i95.svg{SIM}&{DAY}")
public("/rtk/baselines/{baseline}/", f"/rtk/baselines/{{baseline}}/levels.svg?{DAY}")
public(f"/rtk/events/{SIM}", f"/rtk/events/{AT_STATION}", f"/rtk/events/rotec.svg{AT_STATION}")
public(f"/rtk/climatology/{AT_STATION}", f"/rtk/climatology/season.svg{AT_STATION}")
public(f"/alerts/{SIM}", f"/alerts/feeds/{SIM}", "/alerts/feeds/sim/atom.xml")
public("/alerts/feeds/sim/cap.xml", "/alerts/feeds/sim/cap/{bulletin}.xml")

# Accounts, watches and channels

form(f"/accounts/login/{SIM}", ANYONE, {"username": "user", "password": PASSWORD})
form(f"/accounts/signup/{SIM}", ANYONE, _ADDRESS)
form(f"/accounts/signup/{{sign_up_link}}/{SIM}", ANYONE, _NEW_PASSWORD)
form(f"/accounts/reset/{SIM}", ANYONE, _ADDRESS)
form("/accounts/reset/{user}/{reset_link}/", ANYONE, _NEW_PASSWORD, None)
form(f"/alerts/unsubscribe/{{stop_link}}/{SIM}", ANYONE, {})
route("/accounts/logout/", POST=ANYONE)
form(f"/accounts/{SIM}", USERS, {"name": "Tablet"})
form(f"/accounts/password/{SIM}", USERS, {"password": PASSWORD, **_NEW_PASSWORD})
form(f"/accounts/address/{SIM}", USERS, {"password": PASSWORD, **_ADDRESS})
form(f"/accounts/address/{{address_link}}/{SIM}", OWNER, {})
form(f"/accounts/delete/{SIM}", USERS, {"password": PASSWORD})
route("/accounts/tokens/{token}/revoke/", POST=OWNER)
route(f"/accounts/outbox/{SIM}", GET=USERS)
route(f"/alerts/history/{SIM}", GET=USERS)
form(f"/alerts/watches/new/{SIM}", USERS, _WATCH)
route("/alerts/watches/{watch}/", False, GET=OWNER)
route("/alerts/watches/{baseline_watch}/", GET=OWNER)
form(f"/alerts/watches/{{watch}}/edit/{SIM}", OWNER, _WATCH)
route("/alerts/watches/{watch}/delete/", POST=OWNER)
form(f"/alerts/channels/{SIM}", USERS, _CHANNEL)
route("/alerts/channels/{channel}/", POST=(OWNER, {"action": "test"}))

# Management

route(f"/manage/{SIM}", GET=ANY_MANAGER, POST=(ADMIN, _NETWORK))
form(f"/upload/{SIM}", MANAGERS, _UPLOAD)
route("/manage/sim/health/", GET=MANAGERS)
route("/manage/real/health/", False, GET=MANAGERS)
form("/manage/sim/settings/", MANAGERS, _SETTINGS)
route("/manage/sim/reprocess/", POST=MANAGERS)
route("/manage/sim/managers/", POST=(MANAGERS, {"user": "stranger"}))
route("/manage/sim/stations/", GET=MANAGERS)
route("/manage/sim/stations/?format=csv", GET=MANAGERS)
form("/manage/sim/stations/new/", MANAGERS, _STATION)
form("/manage/sim/stations/import/", MANAGERS, _LIST)
form("/manage/sim/stations/{station}/", MANAGERS, _STATION)
route("/manage/sim/stations/{station}/action/", POST=(MANAGERS, {"action": "exclude"}))
form("/manage/sim/triangles/", MANAGERS, _CORNERS)
form(
    "/manage/sim/baselines/",
    MANAGERS,
    {"action": "add", "reference": "{station}", "rover": "{spare}"},
)
form("/rtk/baselines/{baseline}/edit/", MANAGERS, {"quiet_deviation_mm": 5})
route("/skill/sim/expectations/", POST=MANAGERS)
route("/alerts/feeds/sim/test/", POST=MANAGERS)
form("/manage/real/sources/", MANAGERS, _DAYS, False)
form("/manage/real/sources/new/?own", MANAGERS, _SOURCE, False)
form("/manage/real/sources/{source}/", MANAGERS, _SOURCE, False)
route("/manage/real/sources/{source}/action/", False, POST=(MANAGERS, {"action": "check"}))
route("/manage/real/streams/", False, GET=MANAGERS)
form("/manage/real/streams/new/", MANAGERS, _STREAM, False)
form("/manage/real/streams/{stream}/", MANAGERS, _STREAM, False)
route("/manage/real/streams/{stream}/action/", False, POST=(MANAGERS, {"action": "disable"}))
# A network of one's own is no way to another's rows.
for _rows in ("stations/{station}", "sources/{source}", "streams/{stream}"):
    form(f"/manage/other/{_rows}/", frozenset(), _STATION | _SOURCE)
    route(f"/manage/other/{_rows}/action/", POST=(frozenset(), {"action": "delete"}))

# The API

public(f"{V1}/{SIM}", f"{V1}/docs/{SIM}")
public(f"{V1}/places/{SIM}&q=Bru")
public(f"{V1}/schema/", simulated=None)
public(f"{V1}/geomagnetic/{SIM}", simulated=False)
for _name in ("rteci", "profiles", "boundaries", "field", "hours", "skill", "tec/days", "tec/map"):
    public(f"{V1}/{_name}/{SIM}")
for _name in ("tec/ionex", "swtec", "i95", "gradient-alerts", "walls", "rotec", "climatology"):
    public(f"{V1}/{_name}/{SIM}")
for _name in ("tec", "tec/file", "rotec/table"):
    public(f"{V1}/{_name}/{AT_STATION}")
for _name in ("lookup", "lookup/forecast", "lookup/report", "lookup/ground"):
    public(f"{V1}/{_name}/{HERE}")
for _name in ("summary", "comparisons", "quarter-hours", "position-error", "field"):
    public(f"{V1}/baselines/{{baseline}}/{_name}/")
for _name in ("residuals", "gradients"):
    public(f"{V1}/baselines/{{baseline}}/{_name}/?start=2024-01-10T12:00&end=2024-01-10T12:15")

route(f"{V1}/networks/", GET=ANYONE)
route(f"{V1}/networks/", False, POST=(ADMIN, _NETWORK))
_CHANGE = (MANAGERS, _SETTINGS | {"slug": "sim"})
route(f"{V1}/networks/sim/", GET=ANYONE, PUT=_CHANGE, PATCH=_CHANGE, DELETE=ADMIN)
_CHANGE = (MANAGERS, {"ratio": 4})
route(f"{V1}/networks/sim/rtk/", GET=ANYONE, PUT=_CHANGE, PATCH=_CHANGE)
route(f"{V1}/networks/sim/expectations/", POST=MANAGERS, DELETE=MANAGERS)
route(f"{V1}/networks/sim/health/", GET=MANAGERS)
route(f"{V1}/networks/real/health/", False, GET=MANAGERS)
route(f"{V1}/networks/sim/reprocess/", GET=MANAGERS, POST=MANAGERS)
route(f"{V1}/networks/sim/managers/", GET=MANAGERS, POST=(MANAGERS, {"user": "stranger"}))
route(f"{V1}/networks/sim/managers/?user=manager", DELETE=MANAGERS)
route(f"{V1}/networks/sim/stations/import/", POST=(MANAGERS, _LIST | {"apply": True}))
route(f"{V1}/networks/sim/stations/export/", GET=MANAGERS)

_IN_SIM, _IN_REAL = {"network": "sim"}, {"network": "real"}
route(f"{V1}/stations/", GET=ANYONE, POST=(MANAGERS, _STATION | _IN_SIM))
row(f"{V1}/stations/{{station}}/", ANYONE, MANAGERS, {"code": "{code}", "name": "N", **_IN_SIM})
route(f"{V1}/uploads/{SIM}", GET=ANY_MANAGER, POST=(MANAGERS, _UPLOAD | _IN_SIM))
route(f"{V1}/uploads/{{file}}/", GET=MANAGERS, DELETE=MANAGERS)
route(f"{V1}/uploads/{{file}}/retry/", POST=MANAGERS)
route(f"{V1}/triangles/{SIM}", GET=ANYONE, POST=(MANAGERS, _TRIANGLE))
row(f"{V1}/triangles/{{triangle}}/", ANYONE, MANAGERS, _TRIANGLE)
_BASELINE = {"reference": "{code}", "rover": "SPARE", **_IN_SIM}
route(f"{V1}/baselines/{SIM}", GET=ANYONE, POST=(MANAGERS, _BASELINE))
row(f"{V1}/baselines/{{baseline}}/", ANYONE, MANAGERS, {"enabled": False}, methods=["PATCH"])
route(f"{V1}/sources/", False, GET=ANY_MANAGER, POST=(MANAGERS, _SOURCE | _IN_REAL))
row(f"{V1}/sources/{{source}}/", MANAGERS, MANAGERS, _SOURCE | _IN_REAL, False)
route(f"{V1}/sources/{{source}}/check/", False, POST=MANAGERS)
route(f"{V1}/sources/backfill/", False, POST=(MANAGERS, _DAYS | _IN_REAL))
route(f"{V1}/streams/", False, GET=ANY_MANAGER, POST=(MANAGERS, _STREAM | _IN_REAL))
row(f"{V1}/streams/{{stream}}/", MANAGERS, MANAGERS, _STREAM | _IN_REAL, False)

route(f"{V1}/tokens/{SIM}", GET=USERS, POST=(USERS, {"name": "Tablet"}))
route(f"{V1}/tokens/{{token}}/{SIM}", GET=OWNER, DELETE=OWNER)
route(f"{V1}/watches/{SIM}", GET=USERS)
route(f"{V1}/watches/", False, POST=(USERS, _WATCH))
row(f"{V1}/watches/{{watch}}/", OWNER, OWNER, _WATCH, False)
route(f"{V1}/watches/{{baseline_watch}}/", GET=OWNER)
route(f"{V1}/channels/{SIM}", GET=USERS, POST=(USERS, _CHANNEL))
row(f"{V1}/channels/{{channel}}/{SIM}", OWNER, OWNER, {"name": "N"}, methods=["PATCH"])
route(f"{V1}/channels/{{channel}}/test/", False, POST=OWNER)
route(f"{V1}/alerts/", False, GET=USERS)
route(f"{V1}/alerts/{{alert}}/", False, GET=OWNER)
