"""Headless Chromium, as the pages' user."""

import contextlib
import re
import shutil

import pytest

LAPTOP = {"width": 1366, "height": 700}


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import expect, sync_playwright

    if not (program := next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)):
        pytest.skip("the pages are tested in Chromium, and there is none: install it, as with `apt install chromium`")
    expect.set_options(timeout=90_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--enable-unsafe-swiftshader"])


class Visit:
    """A page that notes its errors, and whatever it asks of any other place than its own."""

    def __init__(self, browser, url):
        self.page, self.errors = browser.new_page(viewport=LAPTOP), []
        self.page.set_default_timeout(90_000)
        home = re.match(r"http://[^/]+/|.*", url)[0]
        self.page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("dialog", lambda dialog: self.errors.append(f"a script ran: {dialog.message}"))
        self.page.on("request", lambda sent: sent.url.startswith((home, "data:")) or self.errors.append(sent.url))
        self.page.goto(url)

    def look_at(self, view):
        self.page.click(f"#tabs [data-view={view}]")
        self.page.wait_for_selector(f"#plots[data-drawn^={view}]")

    def traces(self, plot=0):
        """The plot's curves by their names, as the browser has decoded them."""
        read = "plot => Object.fromEntries(plot._fullData.map(t => [t.name, [[...t.x], [...t.y]]]))"
        return self.page.locator(".plot").nth(plot).evaluate(read)


def address_in(stream):
    return next(found[0] for line in stream if (found := re.search(r"http://\S+", line)))
