import pytest

from seisproj.data import DataError
from seisproj.methods.reading.read_table import ReadTable
from tests.formats.files import run, save

CLEAN = "name,x,time\nCôte,1.5,0.25\nB,-2,0.5\n"
EXPECTED = {"name": ["Côte", "B"], "x": [1.5, -2], "time": [0.25, 0.5]}


def table(folder, content, **settings):
    return run(ReadTable, file=save(folder, "t.csv", content), **settings)[0].arrow.to_pydict()


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "latin-1")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ","),
        CLEAN.replace(",", "  ").replace(".", ","),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",\n"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "# " + CLEAN.replace(",", " "),
        "Line 5, October\n\n" + CLEAN + "\n,,\n",
        CLEAN.replace("time\n", "time\n----,-,-\n"),
        "Survey,,\n,,\n" + CLEAN,
        "Line 5 west\n" + CLEAN.replace(",", " "),
        CLEAN.replace("B,", "# note\n\nname,x,time\nB,"),
        'Name,X [km],"TIME (ms)"\nCôte,0.0015,250\nB,−2e-3,500',
        "name x (m) time (ms)\nCôte 1.5 250 # first\nB -2 500",
        "name,x,time\n-,m,ms\nCôte,1.5,250\nB,-2,500",
        "name,x,time\n,,ms\nCôte,1.5,250\nB,-2,500",
        "name,x (m),time (ms)\n,m,ms\nCôte,1.5,250\nB,-2,500",
        "name,x,time（MS）\nCôte,1.5,250\nB,-2,500",
        'name,x,time\n"Côte","1,5","0,25"\nB,-2,"0,5"',
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    assert table(tmp_path, content) == EXPECTED


def test_columns_name_a_bare_file_and_replace_a_header(tmp_path):
    names = ["channel", "_", "x (ft)"]
    for content in ("1 a 10\n2 b 20\n", "no kind pos\n1 a 10\n2 b 20\n"):
        assert table(tmp_path, content, columns=names) == {"channel": [1, 2], "x": [3.048, 6.096]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2\n3 4\n", r"t.csv:1: no row names the columns"),
        ("a,b\n1,2\n3,4,5\n6,7\n", r"t.csv:3: this row has 3 values, but there are 2"),
        ("a,b\n1,2\n3\n6,7\n", r"t.csv:3: this row has 1 values"),
        ("a\tb\n1,234\t2\n", r't.csv:2: the comma in "1,234".*decimal ='),
        ("a;b\n1,5;2.5\n", r"t.csv:2: the comma"),
        ('a,b\n"x,2\n3,4\n', r"t.csv:2: a quotation mark"),
        ("a,A\n1,2\n", r'both called "a"'),
        ("a,b\n1e999,2\n", r"t.csv:2: a is not a finite number"),
        (b"PK\x03\x04....", "Save it as CSV"),
        ("\n\n", "no rows"),
        ("x (m),t (s)\nm,ms\n1,2\n", r't.csv:2: the unit "ms" stands under "t \(s\)"'),
        (
            "SHOTS\na 1 2\nb 3 4\nc 5 6\nGEOPHONES\n" + "1 2\n" * 5,
            r"t.csv:2: lines 2 to 4 are a table",
        ),
    ],
)
def test_a_bad_table_is_refused_with_its_line(tmp_path, content, message):
    with pytest.raises(DataError, match=message):
        table(tmp_path, content)


def test_the_decimal_setting_settles_a_doubtful_comma(tmp_path):
    content = "a\tb\n1,234\t2\n"
    assert table(tmp_path, content, decimal=",")["a"] == [1.234]
    assert table(tmp_path, content, decimal=".")["a"] == [1234]


def test_gaps_are_null_and_a_stray_word_is_reported(tmp_path):
    result, said = run(ReadTable, file=save(tmp_path, "t.csv", "a,b\n1,1\nNA,2\n,3O\n4,4\n"))
    assert result.arrow["a"].to_pylist() == [1, None, None, 4]
    assert 't.csv:4: b is "3O"' in said


def test_a_spreadsheet_error_is_not_taken_for_a_comment(tmp_path):
    assert table(tmp_path, "a,b\n#DIV/0!,1\n2,2\n")["b"] == [1, 2]


def test_spaces_may_group_thousands(tmp_path):
    assert table(tmp_path, "a;b\n1 200,25;0,5\n1\u00a0000;2\n")["a"] == [1200.25, 1000]


def test_one_stray_byte_does_not_garble_utf8(tmp_path):
    assert table(tmp_path, "a,b\né,1\n".encode() + b"\xeb,2\n")["a"] == ["é", "ë"]


@pytest.mark.parametrize(("name", "page"), [("Байкал", "cp1251"), ("断層トレンチ", "cp932")])
def test_text_in_another_code_page_keeps_its_numbers_and_is_reported(tmp_path, name, page):
    result, said = run(ReadTable, file=save(tmp_path, "t.csv", f"a,b\n{name},1\n".encode(page)))
    assert result["b"].tolist() == [1]
    assert "t.csv:2" in said
    assert "UTF-8" in said
