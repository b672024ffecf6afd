"""Headless Chromium, as Debian packages it."""

import re
from typing import Any

from selenium import webdriver
from selenium.webdriver.chrome.service import Service

from harness.waiting import wait_until


class Browser:
    def __init__(self) -> None:
        options = webdriver.ChromeOptions()
        options.ignore_local_proxy_environment_variables()
        options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
        for flag in (
            "--headless=new",
            "--no-sandbox",  # it has none as root, or in a container
            "--disable-gpu",
            "--disable-dev-shm-usage",
            "--no-proxy-server",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",  # nothing but loopback
        ):
            options.add_argument(flag)
        self.driver = webdriver.Chrome(service=Service("/usr/bin/chromedriver"), options=options)

    def open(self, address: str, width: int = 1366, height: int = 768, dark: bool = False) -> None:
        screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        scheme = {"name": "prefers-color-scheme", "value": "dark" if dark else "light"}
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": [scheme]})
        self.driver.get(f"http://{address}/")

    def leave(self) -> list[str]:
        """Closes the page, and gives the errors on its console."""
        self.driver.get("about:blank")
        return [entry["message"] for entry in self.driver.get_log("browser")]

    def close(self) -> None:
        self.driver.quit()

    def script(self, code: str, *arguments: object) -> Any:
        return self.driver.execute_script(code, *arguments)

    def text(self, selector: str) -> str:
        return str(
            self.script(
                "const e = document.querySelector(arguments[0]); return e?.innerText || e?.textContent || ''",
                selector,
            )
        )

    def await_text(self, selector: str, pattern: str) -> None:
        try:
            wait_until(lambda: re.search(pattern, self.text(selector)), f"{pattern!r} in {selector}")
        except TimeoutError as error:
            raise TimeoutError(f"{error}, which has {self.text(selector)!r}") from None

    def click(self, selector: str) -> None:
        self.driver.find_element("css selector", selector).click()

    def series(self, chart: str) -> Any:
        """The labels of the chart's lines or bars that have data."""
        return self.script(
            "const sets = Chart.getChart(arguments[0])?.data.datasets ?? [];"
            "return sets.filter((set) => set.data.length).map((set) => set.label)",
            chart,
        )

    def requested(self) -> Any:
        return self.script("return performance.getEntriesByType('resource').map((entry) => entry.name)")

    def overflow(self) -> int:
        """The pixels by which the page is wider than the screen."""
        return int(self.script("const e = document.documentElement; return e.scrollWidth - e.clientWidth"))
