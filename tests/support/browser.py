"""Headless Chromium. A test fails on any outside request, console error or policy violation."""

import os
import shutil
import subprocess
from contextlib import contextmanager
from functools import cache
from urllib.parse import urlsplit

import pytest

PHONE = {"width": 390, "height": 844}
DESKTOP = {"width": 1280, "height": 800}

# This list takes the place of Playwright's, and so repeats it. Its last line adds
# the browser's own toolbar, which costs more to open than our pages do.
_UNWANTED_FEATURES = """
    AimEnabled AvoidCorsURLLoaderRestartOnRedirect AvoidUnnecessaryBeforeUnloadCheckSync LensOverlay
    DestroyProfileOnBrowserClose HttpsFirstBalancedModeAutoEnable HttpsUpgrades MediaRouter
    NetworkTimeServiceQuerying OptimizationHints PaintHolding PreconnectToSearch
    SuppressFullscreenFromUnfocusedView ThirdPartyStoragePartitioning
    InitialWebUI PreloadTopChromeWebUI WebUIOmniboxAimPopup WebUIOmniboxPopup WebUIReloadButton
"""
_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    f"--disable-features={','.join(_UNWANTED_FEATURES.split())}",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]
_REPORT_VIOLATIONS = """document.addEventListener("securitypolicyviolation", (event) =>
    console.error(`policy violation: ${event.violatedDirective} ${event.blockedURI}`));"""


@cache
def find_chromium():
    """A Chromium that starts: Ubuntu's package may be only a stand-in for a missing snap."""
    names = (os.environ.get("IONOWATCH_TEST_BROWSER", ""), "chromium", "chromium-browser")
    for path in filter(None, map(shutil.which, (*names, "google-chrome"))):
        if subprocess.run([path, "--version"], capture_output=True).returncode == 0:
            return path
    return None


def _is_outside(url):
    parts = urlsplit(url)
    networked = parts.scheme in ("http", "https", "ws", "wss")
    return networked and parts.hostname not in ("127.0.0.1", "localhost")


@contextmanager
def watched_page(**context_options):
    """Yields a Playwright page whose `problems` lists what has gone wrong so far."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=_FLAGS)
        context = browser.new_context(**{"viewport": DESKTOP, **context_options})
        context.set_default_timeout(60_000)
        problems = []

        def refuse(route):
            problems.append(f"outside request: {route.request.url}")
            route.abort()

        def note(message):
            if message.type == "error":
                problems.append(f"console: {message.text} ({message.location.get('url')})")

        context.route(_is_outside, refuse)
        context.add_init_script(_REPORT_VIOLATIONS)
        context.on("console", note)
        context.on("weberror", lambda event: problems.append(f"script: {event.error}"))
        page = context.new_page()
        page.problems = problems
        try:
            yield page
        finally:
            browser.close()


def log_in(page, url, password, username="admin"):
    """Logs in on the portal whose address is `url`."""
    page.goto(f"{url}/admin/login/")
    page.fill("[name=username]", username)
    page.fill("[name=password]", password)
    with page.expect_navigation():
        page.press("[name=password]", "Enter")


@pytest.fixture
def page(monkeypatch):
    """A browser page. A test that provokes an error on purpose then clears `page.problems`."""
    if not find_chromium():
        assert not os.environ.get("CI"), "Chromium is not installed"
        pytest.skip("Chromium is not installed")
    # Playwright runs an event loop in this thread, though the test itself is not asynchronous.
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
    with watched_page() as page:
        yield page
    assert page.problems == []
