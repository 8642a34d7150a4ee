"""Headers that claim too much, and files past a limit, in a process with little memory and time."""

import struct
import subprocess
import sys
from pathlib import Path

import pytest

from seisproj import Project, SeisprojError
from tests.formats.files import save, seg2, segy
from tests.formats.samples import SAMPLES

MEMORY, SECONDS = 256 * 2**20, 15


def patched(content, at, form, *values):
    content = bytearray(content)
    struct.pack_into(form, content, at, *values)
    return content


def hungry_files():
    text = {name: sample.content for name, sample in SAMPLES.items()}
    first_trace = struct.unpack_from("<I", seg2(), 32)[0]
    return [
        ("a.sgy", patched(segy(headers={115: 0}, binary={3501: 0x0200}), 3268, ">I", 2**31), "claim"),
        ("a.sg2", patched(seg2(), first_trace + 8, "<I", 2**32 - 1), "runs to byte"),
        ("a.sg2", patched(seg2(), 4, "<2H", 65532, 16383), "a.sg2"),
        ("a.sgt", text["a.sgt"].replace("3", "9" * 12, 1), "announces"),
        ("a.edi", text["a.edi"].replace("//3", "//1e12"), "should have"),
        ("text.grd", text["text.grd"].replace("3 2", "2000000000 2000000000"), "6 values"),
        ("six.grd", patched(text["six.grd"], 4, "<2h", 32767, 32767), "6 values"),
        ("seven.grd", patched(text["seven.grd"], 20, "<2i", 10**5, 10**5), "cut short"),
        ("a.nc", patched(text["a.nc"], 24, ">i", 2**31 - 1), "damaged"),
        ("a.nc", patched(text["a.nc"], 16, ">i", 2**31 - 1), "damaged"),
        ("occam.file", text["occam.file"].replace("Count: 3", "Count: 99999999999"), "3 of its"),
        ("occam.mesh", "MESH\n0 9001 9001 0 0 2\n" + "1 " * 18000, "the limit is 10,000,000"),
        ("a.xyz", "x y v\n" + "".join(f"{i} {i} 1\n" for i in range(30_000)), "not the nodes"),
        ("a.geojson", '{"coordinates": ' + "[" * 10**6, "not GeoJSON"),
        ("table.csv", "1," * 2000 + "1\n", "the limit is 2,000"),
    ]  # fmt: skip


SPECS = {
    "#" * (2**24 + 1): "limit of 16 MB",
    "[vars]\na = " + "[" * 10**6: "nested more than 32",
    "[vars]\na = {" + "b." * 10**6 + "c = 1}": "nested more than 32",
    "".join(f"[steps.a{i}]\nmethod='sql'\n" for i in range(20_001)): "at most 20,000 nodes",
    "[geometry.a]\nsources = [0]\nreceivers = { start = 0, step = 1, count = 9999999999 }": "at most 2e",
    "[velocity.a]\nkind = 'blocks'\nvelocity = 1\n"
    "grid = { x = [0, 1000], y = [0, 1000], z = [0, 1000], step = 1 }": "the limit is 1e\\+09",
}


def refuse_all(folder):
    import resource

    import psutil

    for name in ("a.nc", "table.csv", "a.xyz"):
        SAMPLES[name].load(save(folder, name, SAMPLES[name].content))
    files, process = hungry_files(), psutil.Process()
    with (folder / "huge.csv").open("wb") as sparse:
        sparse.truncate(2**30 + 1)
    caps = {
        resource.RLIMIT_AS: process.memory_info().vms + MEMORY,
        resource.RLIMIT_CPU: int(sum(process.cpu_times()[:2])) + SECONDS,
    }
    for kind, cap in caps.items():
        resource.setrlimit(kind, (cap, cap))
    for name, content, message in files:
        with pytest.raises(SeisprojError, match=message):
            SAMPLES[name].load(save(folder, name, content))
    with pytest.raises(SeisprojError, match="limit for a text file"):
        SAMPLES["table.csv"].load(folder / "huge.csv")
    for spec, message in SPECS.items():
        save(folder, "project.toml", spec)
        with pytest.raises(SeisprojError, match=message):
            Project(folder).validate()
    with pytest.raises(MemoryError):
        bytearray(2 * MEMORY)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
def test_what_is_past_a_limit_is_refused_under_caps_on_memory_and_time(tmp_path):
    command = [sys.executable, "-m", "tests.formats.test_limits", tmp_path]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


if __name__ == "__main__":
    refuse_all(Path(sys.argv[1]))
