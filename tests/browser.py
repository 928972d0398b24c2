"""Headless Chromium, with a record of what a page logs and fetches."""

import json
import os

from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait

QUIET = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
)
LAPTOP_PX, PHONE_PX = 1280, 390


class Browser:
    def __init__(self, chromium, chromedriver):
        options = webdriver.ChromeOptions()
        options.binary_location = chromium
        is_root = hasattr(os, "geteuid") and os.geteuid() == 0
        for flag in (*QUIET, *["--no-sandbox"] * is_root):
            options.add_argument(flag)
        options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
        self.driver = webdriver.Chrome(options, webdriver.ChromeService(chromedriver))
        # Not UTC, so that a chart which follows the reader's time zone is caught.
        self.driver.execute_cdp_cmd("Emulation.setTimezoneOverride", {"timezoneId": "Asia/Tokyo"})

    def open(self, url, width_px=LAPTOP_PX):
        self.driver.get("about:blank")
        self.resize(width_px)
        self.complaints(), self.requests()
        self.driver.get(url)
        self.wait_until("document.body.getAttribute('aria-busy') === 'false'")

    def resize(self, width_px, height_px=800):
        metrics = {"width": width_px, "height": height_px, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)

    def value_of(self, expression):
        return self.driver.execute_script(f"return {expression}")

    def wait_until(self, expression):
        waiting = WebDriverWait(self.driver, 60, 0.05)
        return waiting.until(lambda _: self.value_of(expression), expression)

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def complaints(self):
        """The console's errors and warnings since the last call."""
        entries = self.driver.get_log("browser")
        return [each["message"] for each in entries if each["level"] in ("SEVERE", "WARNING")]

    def requests(self):
        """The addresses asked for since the last call, but for inline data."""
        events = [
            json.loads(each["message"])["message"] for each in self.driver.get_log("performance")
        ]
        sent = [event for event in events if event["method"] == "Network.requestWillBeSent"]
        urls = {event["params"]["request"]["url"] for event in sent}
        return {url for url in urls if not url.startswith(("data:", "blob:", "about:"))}
