"""The product as it is installed, away from this checkout."""

import os
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.mark.slow
@pytest.mark.parametrize(("source", "steps"), [("wheel", []), ("git", ["--select", "earth"])])
def test_an_installed_copy_runs_an_example(source, steps, tmp_path):
    def call(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, env=plain)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    if source == "git" and not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    plain = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    venv.create(tmp_path / "env")
    scripts = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    python, pip = scripts / "python", [sys.executable, "-m", "pip"]
    # It borrows the dependencies that are installed here, but not the link to this checkout.
    packages = Path(call(python, "-c", "import site; print(site.getsitepackages()[-1])"))
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    wanted, local = f"git+{ROOT.as_uri()}", ["--no-deps", "--no-build-isolation", "--no-index"]
    if source == "wheel":
        call(*pip, "wheel", *local, "--wheel-dir", tmp_path, ROOT)
        wanted = next(tmp_path.glob("seisproj-*.whl"))
    call(*pip, "--python", python, "install", *local, "--ignore-installed", wanted)

    assert Path(call(python, "-c", "import seisproj; print(seisproj.__file__)")).is_relative_to(
        tmp_path
    )
    assert (packages / "seisproj" / "editor" / "static" / "editor.js").exists()
    call(scripts / "seisproj", "init", "study", "--example", "fault_line")
    call(scripts / "seisproj", "run", "study", *steps)
    assert "The true model" in (tmp_path / "study" / "reports" / "index.html").read_text("utf-8")
