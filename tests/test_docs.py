"""The manual's commands and Python examples, run page by page beside a copy of examples/.

A command must exit with 0, or as its comment `# exit N` says. The lines below it, if there are any, are all that it
prints, but `...` stands for any lines, and a time for any time. Stderr counts where a notice or an error is shown.
A block of text or TOML whose first line is `# NAME` is written to that file.
"""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), *sorted((ROOT / "examples").rglob("*.md"))]
RUNNABLE = re.compile(r"^```(python|console|(?:text|toml)(?=\n# [\w.]+\n))\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
MESSAGE = re.compile(r"^(?:notice|error): .*\n", re.MULTILINE)
TIME = re.compile(r"\d+\.\d+(?= s\b)|(  (?:proved|refuted|unknown)  .*?)\d+\.\d\d$", re.MULTILINE)


def text_of(page):
    return page.read_text(encoding="utf-8")


def page_id(page):
    return page.relative_to(ROOT).as_posix()


def shows(shown, printed):
    shown, printed = (TIME.sub(r"\1TIME", text) for text in (shown, printed))
    lines = ("(?:.*\n)*" if line.strip() == "..." else re.escape(line) + "\n" for line in shown.rstrip().split("\n"))
    return re.fullmatch("".join(lines), printed) is not None


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if RUNNABLE.search(text_of(page))], ids=page_id)
def test_examples_run(page, bnl, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns(".bnl-cache"))
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for language, block in RUNNABLE.findall(text_of(page)):
        if language == "python":
            exec(compile(block, str(page), "exec"), namespace)
            continue
        if language != "console":
            Path(block.split()[1]).write_text(block, encoding="utf-8")
            continue
        for line, shown in COMMAND.findall(block.replace("\\\n", " ")):
            program, *arguments = shlex.split(line, comments=True)
            if program == "yosys":
                subprocess.run([shutil.which(program) or pytest.skip("the rest needs yosys"), *arguments], check=True)
                continue
            assert program == "bnl", f"{line} cannot be run; put it in an sh block"
            finished = bnl(*arguments)
            expected = re.search(r"# exit (\d)", line)
            assert finished.code == (int(expected[1]) if expected else 0), f"{line}\n{finished.out}{finished.err}"
            printed = "".join(MESSAGE.findall(finished.err) if MESSAGE.search(shown) else ()) + finished.out
            assert shows(shown.strip("\n") or "...", printed) and (printed or finished.code), f"{line}\n{printed}"


@pytest.mark.parametrize(
    ("shown", "matches"),
    [
        ("round 0: 0.25\n  bnl  proved  214  0.41\n  engine  sat, 0.60 s\n", True),
        ("round 0: 0.25\n  ...\n", True),
        ("...\n  engine  sat, 12.00 s\n", True),
        ("round 0: 0.25\n", False),
        ("round 0: 0.75\n...\n", False),
        ("...\n  bnl  proved  215  0.41\n...\n", False),
        ("...\n  engine  bdd, 0.60 s\n", False),
    ],
)
def test_only_times_and_dots_are_wildcards(shown, matches):
    assert shows(shown, "round 0: 0.25\n  bnl  proved  214  0.18\n  engine  sat, 1.40 s\n") == matches


def anchors(page):
    """As GitHub names a page's headings."""
    prose = re.sub(r"^```.*?^```", "", text_of(page), flags=re.MULTILINE | re.DOTALL)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in re.findall(r"(?m)^#+ (.*)", prose)}


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    assert [page.name for page in (ROOT / "docs").glob("*.md") if f"docs/{page.name}" not in text_of(PAGES[0])] == []


def test_the_source_files_and_folders_that_the_manual_names_exist():
    folders = [path for path in ROOT.iterdir() if path.is_dir() and not path.name.startswith(".")]
    files = [*ROOT.glob("*.py"), *(path for folder in folders for path in folder.rglob("*.py"))]
    tree = "".join(f"/{path.relative_to(ROOT).as_posix()}\n" for path in files)
    for page in PAGES:
        named = re.findall(r"`([a-z_][a-z_/]*(?:\.py|/))`", text_of(page))
        assert [name for name in named if f"/{name}" not in tree] == [], page_id(page)
