"""Redrawing a gather of 500 traces in the editor, in Chromium without a graphics card."""

import shutil
import statistics
import tempfile
import threading
from pathlib import Path

from benchmarks.harness import Row, Unavailable
from seisproj import Project
from seisproj.editor.server import Editor

SPEC = """
[geometry.line]
sources = { start = "0 m", step = "1 m", count = 1 }
receivers = { start = "0 m", step = "2 m", count = 500 }
[velocity]
earth = { kind = "gradient", velocity = "600 m/s", gradient = "40 1/s" }
[steps]
records = { method = "synthetic_shots", geometry = "line", velocity = "earth", frequency = 80 }
picks = { method = "first_breaks", traces = "records" }
"""
REDRAW = """async () => {
    const { plot } = await import("./editor.js");
    return Array.from({ length: 40 }, () => {
        const start = performance.now();
        plot.drawPicture();
        return performance.now() - start;
    });
}"""


def rows(full):
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        raise Unavailable("chromium is not on the PATH")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        (Path(folder) / "project.toml").write_text(SPEC)
        Project(folder).run(report=False)
        editor = Editor(Project(folder))
        threading.Thread(target=editor.serve, daemon=True).start()
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]
        page = playwright.chromium.launch(executable_path=chromium, args=quiet).new_page()
        page.goto(editor.url)
        page.get_by_text("Editing").wait_for()
        times = page.evaluate(REDRAW)
        editor.close()
    yield Row("editor, ms to redraw 500 traces", statistics.median(times), at_most=33)
