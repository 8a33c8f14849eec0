"""The dashboard as its user meets it: by its text, its pixels, the pointer and the keyboard."""

import re
import time

import numpy as np
from live import wait_for
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

LAPTOP = (1366, 650)  # what a browser leaves of 1366 x 768

# The picture is the largest block of opaque pixels, so its rows and columns are those that have the most.
FIND_PICTURE = """
const canvas = arguments[0], {width, height} = canvas;
const {data} = canvas.getContext("2d").getImageData(0, 0, width, height);
const rows = Array(height).fill(0), columns = Array(width).fill(0);
for (let i = 0; i < width * height; i++)
    if (data[4 * i + 3] == 255) rows[Math.floor(i / width)]++, columns[i % width]++;
return [columns, rows];
"""
NOTE_TEXT = """
const pen = CanvasRenderingContext2D.prototype;
pen.plainFillText ??= pen.fillText;
window.drawn = new Set();
pen.fillText = function (text, ...place) {
    if (this.canvas.id.endsWith("-panel")) window.drawn.add(text);
    this.plainFillText(text, ...place);
};
"""


def numbers(text):
    return [float(word) for word in re.findall(r"(?<![\w.])-?\d+\.?\d*(?:e[-+]?\d+)?", text)]


def longest_run(counts):
    edges = np.flatnonzero(np.diff(np.r_[0, np.array(counts) > 0.6 * max(counts), 0])).reshape(-1, 2)
    return max(edges, key=lambda run: run[1] - run[0])


class Page:
    def __init__(self, driver, address, downloads):
        self.driver, self.downloads = driver, downloads
        downloads.mkdir(exist_ok=True)
        behaviour = {"behavior": "allow", "downloadPath": str(downloads)}
        driver.execute_cdp_cmd("Browser.setDownloadBehavior", behaviour)
        self.resize(*LAPTOP)
        driver.get(f"http://{address}/")

    def resize(self, width, height):
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)

    def __getitem__(self, name):
        return self.driver.find_element(By.ID, name)

    def run(self, script, *arguments):
        return self.driver.execute_script(script, *arguments)

    def settle(self):
        """Returns once what has happened so far is painted."""
        self.driver.execute_async_script("requestAnimationFrame(() => setTimeout(arguments[0]))")

    def text(self, name):
        """Empty unless it can be seen."""
        return self.run(
            "const e = document.getElementById(arguments[0]); return e.checkVisibility() ? e.innerText : ''",
            name,
        )

    def wait(self, name, words):
        """The element's text, once it has those words."""
        try:
            return wait_for(lambda: text if words in (text := self.text(name)) else None)
        except AssertionError:
            raise AssertionError(f"#{name} says {self.text(name)!r}, not {words!r}") from None

    def click(self, name):
        self.run("return document.getElementById(arguments[0])", name).click()

    def choose(self, value):
        self.driver.find_element(By.CSS_SELECTOR, f"label:has([value={value}])").click()

    def select(self, name, value):
        Select(self[name]).select_by_value(value)

    def submit(self, name, text):
        self[name].send_keys(Keys.CONTROL, "a", Keys.NULL, text, Keys.ENTER)

    def press(self, *keys):
        ActionChains(self.driver).send_keys(*keys).perform()
        self.settle()

    def picture(self, panel="value-panel"):
        """Its left, top, width and height on the canvas."""
        self.settle()
        (left, right), (top, bottom) = map(longest_run, self.run(FIND_PICTURE, self[panel]))
        return int(left), int(top), int(right - left), int(bottom - top)

    def pixels(self, panel="value-panel", box=None):
        script = "return [...arguments[0].getContext('2d').getImageData(...arguments[1]).data].join()"
        box = box or self.picture(panel)
        values = np.fromstring(self.run(script, self[panel], box), int, sep=",")
        return values.reshape(box[3], box[2], 4)[..., :3]

    def drawn_text(self):
        """What the maps' canvases write when they are next drawn."""
        self.run(NOTE_TEXT)
        self.mouse("mouseMoved", 0.5, 0.5)
        return self.run("return [...window.drawn]")

    def outwait_history(self):
        """The history keeps five results a second, so one that comes sooner after the last is left out."""
        time.sleep(0.25)

    def mouse(self, kind, u, v, **more):
        """At shares of the map's width and height."""
        left, top, width, height = self.picture()
        corner = self["value-panel"].rect
        place = {"x": corner["x"] + left + u * width, "y": corner["y"] + top + v * height}
        self.driver.execute_cdp_cmd("Input.dispatchMouseEvent", {"type": kind} | place | more)
        self.settle()

    def point(self, u, v):
        self.mouse("mouseMoved", u, v)
        return self.text("readout")

    def drag(self, start, end):
        for kind, place in (("mousePressed", start), ("mouseMoved", end), ("mouseReleased", end)):
            self.mouse(kind, *place, button="left", buttons=int(kind != "mouseReleased"), clickCount=1)

    def series(self, chart, label):
        """The x and y that a chart draws."""
        script = "return Chart.getChart(arguments[0]).data.datasets.find(d => d.label == arguments[1])?.data"
        points = self.run(script, chart, label) or []
        return np.array([[point[axis] for point in points] for axis in "xy"], float)

    def download(self, button, pattern):
        self.click(button)
        return wait_for(lambda: [path for path in self.downloads.glob(pattern) if path.stat().st_size])[0]
