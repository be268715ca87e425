"""The examples in the README and the manual give what they show.

Each page runs in a scratch folder with copies of docs/examples. A `python` block holds doctests, which share one
namespace on a page. In a `console` block, each `$ mmeam-sym ...` line is run, and the lines under it must appear in its
output in that order, with `...` for any text. A `toml` block that begins with `format =` must load.
"""

import doctest
import re
import shlex
import shutil
import textwrap
from pathlib import Path

import pytest

import mmeam_sym as mm
from mmeam_sym.cli import BAD_INPUT, main
from mmeam_sym.formats.claims_files import read_claims

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "docs" / "examples"
BLOCK = re.compile(r"^( *)```(python|console|toml)\b.*\n((?:.*\n)*?)\1```", re.MULTILINE)
PAGES = [
    page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))] if BLOCK.search(page.read_text("utf-8"))
]


def first_missing(expected, output):
    """The first expected line that the output lacks after the lines before it; spacing does not count."""
    rest = " ".join(output.split())
    for line in expected:
        for piece in " ".join(line.split()).split("..."):
            if piece.strip() not in rest:
                return line
            rest = rest[rest.index(piece.strip()) + len(piece.strip()) :]
    return None


def run_python(block, names, place, line):
    test = doctest.DocTestParser().get_doctest(block, names, place, place, line)
    assert test.examples, f"{place}:{line}: a python block has no >>> line, so nothing in it is run"
    test.globs = names
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(test, out=report.append, clear_globs=False).failed, "".join(report)


def run_console(block, capfd):
    for session in re.split(r"^\$ ", block.replace("\\\n> ", ""), flags=re.MULTILINE)[1:]:
        command, *expected = session.splitlines()
        program, *arguments = shlex.split(command, comments=True)
        if program != "mmeam-sym":
            continue
        capfd.readouterr()
        with pytest.raises(SystemExit) as ending:
            main(arguments)
        printed = capfd.readouterr()
        shows_error = any(line.startswith("Error") for line in expected)
        assert (ending.value.code == BAD_INPUT) == shows_error, f"{command}\n{printed.err}"
        messages = [line for line in expected if line.startswith(("Error", "Warning"))]
        for lines, output in (
            (messages, printed.err),
            ([x for x in expected if x not in messages], printed.out + printed.err),
        ):
            missing = first_missing(lines, output)
            assert missing is None, f"{command}\nlacks: {missing}\ngives:\n{output}"


def open_toml(path):
    return read_claims(path)[0] if "[[claims]]" in path.read_text("utf-8") else mm.load(path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_the_examples_on_a_page_give_what_it_shows(page, tmp_path, monkeypatch, capfd):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    shutil.copytree(EXAMPLES, tmp_path / "docs" / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "120")
    monkeypatch.setenv("MPLBACKEND", "Agg")
    text, names = page.read_text("utf-8"), {"__name__": "__main__"}
    for found in BLOCK.finditer(text):
        language, block = found[2], textwrap.dedent(found[3])
        if language == "python":
            run_python(block, names, page.name, text.count("\n", 0, found.start(3)))
        elif language == "console":
            run_console(block, capfd)
        elif block.startswith("format ="):
            (tmp_path / "shown.toml").write_text(block, "utf-8")
            open_toml(tmp_path / "shown.toml")


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.name)
def test_an_example_file_holds_a_law(path):
    assert isinstance(open_toml(path), mm.Risk | mm.Model)


def test_expected_output_is_matched_in_order_and_with_wildcards():
    assert first_missing(["one ... three", "four"], "one  two\nthree four") is None
    assert first_missing(["four", "one"], "one two three four") == "one"
    assert first_missing(["one ... five"], "one two three four") == "one ... five"
