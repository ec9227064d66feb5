"""Makes console.png, from a live flight. It needs Chromium: run `make screenshot`."""

import re
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

PROXOPS = Path(sys.executable).with_name("proxops")
JOINING = ("--flight", "screenshot")

with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
    command = [PROXOPS, "run", "iss-approach", "--set", "fsw.rate_hz=1", "--console", "--until", "2900"]
    with subprocess.Popen([*command, *JOINING], cwd=folder, stderr=subprocess.PIPE, text=True) as flight:
        try:
            url = next(found[0] for line in flight.stderr if (found := re.search(r"http://\S+", line)))
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.set_viewport_size({"width": 1366, "height": 768})
            page.goto(url)
            expect(page.locator("#time")).to_have_text("2,900.0 s", timeout=60_000)
            page.wait_for_timeout(1500)
            page.screenshot(path=Path(__file__).with_name("console.png"))
        finally:
            flight.send_signal(signal.SIGINT)
            flight.communicate()
