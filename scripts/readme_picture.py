"""Take docs/images/report.png from the report of `make demo`. It needs Chromium."""

import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parents[1]

with sync_playwright() as tools:
    browser = tools.chromium.launch(
        executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
    )
    page = browser.new_page(viewport={"width": 1400, "height": 748})
    page.goto((ROOT / "demo-results" / "report.html").as_uri(), wait_until="networkidle")
    page.screenshot(path=ROOT / "docs" / "images" / "report.png")
