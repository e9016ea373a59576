"""The app in Chromium at phone width.

A test's browser can reach no push service. So its `PushManager` is replaced by one that hands out
a subscription on loopback, and what arrives there is given to the real service worker by hand.
"""

import json
import re

from axe_playwright_python.sync_playwright import Axe

from alerts.push.models import Device
from tests.support.browser import PHONE
from tests.support.loading import run_jobs
from tests.support.portal import wait_for
from tests.support.pushing import Browser, signed_claims
from tests.support.serving import serving

PUSH_MANAGER = """(({ endpoint, ...keys }) => {
  const subscription = {
    toJSON: () => ({ endpoint, keys }),
    unsubscribe: async () => localStorage.removeItem("vapid"),
  };
  PushManager.prototype.getSubscription = async () => (localStorage.vapid ? subscription : null);
  PushManager.prototype.subscribe = async ({ applicationServerKey }) => {
    localStorage.vapid = btoa(String.fromCharCode(...applicationServerKey));
    return subscription;
  };
})"""
# Asking for the notifications while one is being shown can make Chromium forget it.
IN_THE_WORKER = """() => {
  PushManager.prototype.getSubscription = async () => null;
  self.soon = (promise) => Promise.race([promise, new Promise((_, no) => setTimeout(no, 50_000))]);
  const show = registration.showNotification.bind(registration);
  self.shown = new Promise((done) => {
    registration.showNotification = (...given) => show(...given).then(done);
  });
}"""
SHOWN = """async () => {
  await soon(shown);
  const [{ title, body, actions }] = await soon(registration.getNotifications());
  return [title, body, actions[0].title];
}"""


def assert_accessible(page):
    found = Axe().run(page, options={"resultTypes": ["violations"]})
    assert found.violations_count == 0, found.generate_report()
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def hand_to_the_worker(page, origin, message):
    devtools, found = page.context.new_cdp_session(page), []
    devtools.on(
        "ServiceWorker.workerRegistrationUpdated", lambda e: found.extend(e["registrations"])
    )
    devtools.send("ServiceWorker.enable")
    wait_for(lambda: page.wait_for_timeout(20) or found, 50, "the service worker")
    where = {"origin": origin, "registrationId": found[0]["registrationId"]}
    devtools.send("ServiceWorker.deliverPushMessage", where | {"data": json.dumps(message)})
    return devtools


def test_two_taps_to_a_warning_one_to_stop_and_offline(page, service, sky):
    sky.hour()
    browser = Browser(service.url)
    page.set_viewport_size(PHONE)
    page.add_init_script(f"{PUSH_MANAGER}({json.dumps(browser.fields)})")
    with serving() as site:
        page.goto(f"{site.url}/?q=Bodø")
        level = page.inner_text("#verdict .level")
        page.context.grant_permissions([])  # the answer to the browser's question is no
        page.click("#push")
        page.wait_for_selector("#push-note:has-text('not allowed')")

        page.context.grant_permissions(["notifications"])  # stands for the tap on Allow
        page.get_by_role("button", name="Warn me here").click()
        page.wait_for_selector("#push:text('Stop warnings')")
        assert_accessible(page)
        run_jobs("push.", "watches.")
        (call,) = service.calls
        key = page.evaluate("localStorage.vapid").translate(str.maketrans("+/", "-_", "="))
        assert signed_claims(call, key)
        message = browser.read(call)
        assert re.fullmatch(rf"Bodø: .*\({level}\)", message["title"])
        (worker,) = page.context.service_workers
        worker.evaluate(IN_THE_WORKER)
        devtools = hand_to_the_worker(page, site.url, message)
        assert worker.evaluate(SHOWN) == [message["title"], message["body"], "Stop warnings"]
        errors = devtools.send("Page.getInstallabilityErrors")["installabilityErrors"]
        assert {error["errorId"] for error in errors} <= {"in-incognito"}

        page.goto(f"{site.url}/alerts/device/")
        page.wait_for_selector("#push-places :text('Bodø · RTK')")
        assert_accessible(page)
        page.click("#push-places a")
        page.click("#push:text('Stop warnings')")
        page.wait_for_selector("#push-note:has-text('stopped')")
        assert not Device.objects.exists()
        assert page.evaluate("localStorage.vapid") is None

        page.click("#push")
        page.wait_for_selector("#push:text('Stop warnings')")
        watch = Device.objects.get().channel.watches.get().pk
        worker.evaluate("(watch) => soon(stopFrom({ data: { watch } }))", watch)
        assert not Device.objects.exists()  # as by the button on a message

    page.clock.set_fixed_time(page.evaluate("Date.now()") / 1000 + 3 * 3600)
    page.goto(site.url)  # the server is gone
    assert "The level now is unknown" in page.inner_text("h1")
    assert f"Bodø: RTK was “{level}” 3 hours ago, at 2023-02-15 14:00 CET" in page.inner_text(
        "#last"
    )
    assert_accessible(page)
    page.problems[:] = [text for text in page.problems if "CONNECTION_REFUSED" not in text]
