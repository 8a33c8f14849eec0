"""Real Chromium, and the fixtures of tests/system."""

import runpy
import shutil
import sys
from pathlib import Path

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

SYSTEM = Path(__file__).parents[1] / "system"
sys.path.append(str(SYSTEM))
shared = runpy.run_path(str(SYSTEM / "conftest.py"))
build, start_daemon = shared["build"], shared["start_daemon"]

from page import Page  # noqa: E402

FLAGS = (
    "--headless=new",
    "--no-sandbox",  # which root and containers need; it opens only our own page
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


def start_chromium():
    options = webdriver.ChromeOptions()
    for flag in FLAGS:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    options.ignore_local_proxy_environment_variables()
    driver = shutil.which("chromedriver")
    assert driver, "install chromium and chromium-driver"
    return webdriver.Chrome(service=Service(driver), options=options)


@pytest.fixture(scope="session")
def chromium():
    with start_chromium() as driver:
        yield driver


@pytest.fixture
def open_page(chromium, start_daemon, tmp_path):
    """Starts a daemon and opens its page, which must log no error but for failed connections."""

    def start(settings, *options):
        daemon = start_daemon({"network.http": "127.0.0.1:0"} | settings, *options)
        return daemon, Page(chromium, daemon.endpoints["network.http"], tmp_path / "downloads")

    yield start
    chromium.get("about:blank")
    entries = chromium.get_log("browser")
    assert not [entry for entry in entries if entry["level"] == "SEVERE" and entry["source"] != "network"]
