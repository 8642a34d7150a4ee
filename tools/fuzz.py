"""Damages a small file of each kind at random, and lists what makes a reader crash.

    python -m tools.fuzz [--count 500] [--seed 1] [--keep FOLDER] [NAME ...]

A finding is any exception but DataError, a numerical warning, or a read that takes over two
seconds. The first file that causes each is kept, to become a test.
"""

import argparse
import random
import re
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

from tests.formats.samples import SAMPLES, read_or_refuse

_WORDS = '0 -1 1e308 1e-320 nan inf 99999999 9007199254740993 null true [] {} \\ud800 , " - 1_0 ²'
_BYTES = (b"\xff\xff\xff\x7f", b"\x7f\xff\xff\xff", b"\xff" * 4, bytes(4), b"\x7f\xf0", b"\xf0\x7f")
_SLOW_SECONDS = 2


def damaged(content: bytes, is_text: bool, chance: random.Random) -> bytes:
    for _ in range(chance.choice((1, 1, 2, 4))):
        at, lines = chance.randrange(len(content) + 1), content.splitlines(keepends=True)
        words = list(re.finditer(rb"[-+\w.]+", content))
        harm = chance.random()
        if harm < 0.1:
            content = content[:at]
        elif is_text and harm < 0.6 and words:
            word, new = chance.choice(words), chance.choice(_WORDS.split()).encode()
            new = new.rjust(len(word[0]))
            content = content[: word.start()] + new + content[word.end() :]
        elif is_text and harm < 0.8 and lines:
            line = chance.randrange(len(lines))
            lines[line : line + 1] = [chance.choice(lines)] * chance.randrange(3)
            content = b"".join(lines)
        else:
            patch = chance.choice(_BYTES) if harm < 0.6 else chance.randbytes(1)
            content = content[:at] + patch + content[at + len(patch) :]
    return content


def finding(name: str, path: Path) -> tuple[str, str] | None:
    """Where the file goes wrong, and how."""
    start = time.process_time()
    try:
        read_or_refuse(name, path)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        ours = [frame for frame in frames if "seisproj" in Path(frame.filename).parts] or frames
        return f"{Path(ours[-1].filename).name}:{ours[-1].lineno}", repr(error)[:150]
    return (name, "slow") if time.process_time() - start > _SLOW_SECONDS else None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(SAMPLES), help=", ".join(SAMPLES))
    parser.add_argument("--count", type=int, default=500, help="files of each kind")
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    parser.add_argument("--keep", type=Path, help="the folder for findings")
    options = parser.parse_args()
    folder = options.keep or Path(tempfile.mkdtemp(prefix="fuzz"))
    folder.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("error", RuntimeWarning)
    seen = set()
    for name in options.names:
        sample, chance = SAMPLES[name], random.Random(f"{options.seed} {name}")
        for number in range(options.count):
            path = folder / f"{number}-{name}"
            path.write_bytes(damaged(sample.bytes, sample.is_text, chance))
            if (found := finding(name, path)) and found[0] not in seen:
                seen.add(found[0])
                print(path, *found, flush=True)
            else:
                path.unlink()
    total = options.count * len(options.names)
    print(f"{len(seen)} findings in {total:,} files, with --seed {options.seed}.")
    return bool(seen)


if __name__ == "__main__":
    sys.exit(main())
