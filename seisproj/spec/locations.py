"""The line on which each key of a TOML file stands, which `tomllib` does not keep."""

import re
from dataclasses import dataclass

from seisproj.spec.problems import KeyPath

_TOKEN = re.compile(
    r"""(?P<string>\"\"\"(?:\\.|[^\\])*?\"{3,5}|'''.*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*')"""
    r"""|(?P<comment>\#[^\n]*)|(?P<mark>[\[\]{},=\n])|(?P<word>[^\s\[\]{},=\#"'.]+)""",
    re.DOTALL,
)


@dataclass
class _Bracket:
    """An open inline table or, with `item` counting its values, an array."""

    path: KeyPath
    item: int | None


def key_lines(text: str) -> dict[KeyPath, int]:
    """The first line of every table, key and list item. Broken TOML gives what can be made out."""
    lines: dict[KeyPath, int] = {}
    repeats: dict[KeyPath, int] = {}
    table: KeyPath = ()
    value: KeyPath | None = None
    key: list[str] = []
    brackets: list[_Bracket] = []
    header = 0
    line, position = 1, 0

    def note(path: KeyPath) -> KeyPath:
        for length in range(1, len(path) + 1):
            lines.setdefault(path[:length], line)
        return path

    for token in _TOKEN.finditer(text):
        line += text.count("\n", position, token.start())
        position, word = token.start(), token[0]
        inner = brackets[-1] if brackets else None
        if token.lastgroup == "comment" or (word == "\n" and inner):
            continue
        if inner and inner.item is not None and word not in ",]":
            value = note((*inner.path, inner.item))
        if word == "\n":
            value, key, header = None, [], 0
        elif token.lastgroup != "mark":
            key += [word.strip("\"'")] if value is None else []
        elif word == "=":
            value, key = note((*(inner.path if inner else table), *key)), []
        elif word in "[{" and value is not None:
            brackets.append(_Bracket(value, 0 if word == "[" else None))
            value = None
        elif word == "[":
            header += 1
        elif word == "," and inner:
            inner.item = None if inner.item is None else inner.item + 1
            value = None
        elif word in "]}" and inner:
            value = brackets.pop().path
        elif word == "]" and key:
            table, key = note(_header_path(key, header == 2, repeats)), []
    return lines


def _header_path(key: list[str], is_array: bool, repeats: dict[KeyPath, int]) -> KeyPath:
    path: KeyPath = ()
    for depth, part in enumerate(key, start=1):
        path = (*path, part)
        if is_array and depth == len(key):
            repeats[path] = repeats.get(path, -1) + 1
        if path in repeats:
            path = (*path, repeats[path])
    return path
