import os
import shutil
import textwrap
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder of public field data. Tests that need it skip without it."""
    folder = os.environ.get("SEISPROJ_SHARED")
    if not folder or not (Path(folder) / "data").is_dir():
        pytest.skip("SEISPROJ_SHARED does not name the folder with the public data")
    return Path(folder).resolve() / "data"


@pytest.fixture
def make_project(tmp_path):
    """Write a project from the text of its project.toml and of any other files, and open it."""

    def make(spec, files=None):
        from seisproj import Project

        root = tmp_path / "study"
        for name, content in {"project.toml": spec, **(files or {})}.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, bytes):
                (root / name).write_bytes(content)
            else:
                (root / name).write_text(textwrap.dedent(content).lstrip("\n"), encoding="utf-8")
        return Project(root)

    return make


@pytest.fixture
def chain(make_project):
    """Five light steps on two branches, already run."""
    from tests.studies import CHAIN, FILES

    project = make_project(CHAIN, FILES)
    project.run(report=False)
    return project


@pytest.fixture(scope="session")
def browser():
    """Chromium from the PATH, or from SEISPROJ_CHROMIUM."""
    api = pytest.importorskip("playwright.sync_api")
    path = os.environ.get("SEISPROJ_CHROMIUM") or shutil.which("chromium")
    if not path:
        pytest.skip("chromium is not on the PATH, and SEISPROJ_CHROMIUM does not name it")
    with api.sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]
        yield playwright.chromium.launch(executable_path=path, args=quiet)


@pytest.fixture
def page(browser):
    """A browser tab, in which an error of any script fails the test."""
    tab, errors = browser.new_page(viewport={"width": 1280, "height": 800}), []
    tab.on("pageerror", lambda error: errors.append(error))
    tab.set_default_timeout(120_000)
    yield tab
    tab.close()
    assert errors == []
