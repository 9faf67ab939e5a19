"""The manual is true: its steps run, its links lead somewhere, and its lists are whole."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from typer.main import get_command

import eegtwin
from eegtwin.cli import cli

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]

# A block is a file where the line before it says "as `NAME`".
BLOCK = re.compile(r"(?:\bas `([^`]+)`.*\n\n)?```(\w+)\n((?s:.*?))```")
# tests/app/test_installation.py installs the package and runs the demo.
ELSEWHERE = ("pip install", "eegtwin demo")
# Of an option that is given twice, the last counts.
SMALLER = {
    "compare": "--subjects 1 --tests 1 --no-rival --pipelines mu-lda,csp-lda,mdm",
    "stress": "--subjects 1",
}


def text_of(page):
    return page.read_text(encoding="utf-8")


def steps(page, folder):
    """Saves the page's files, and yields the arguments for Python of each command and program."""
    for name, language, body in BLOCK.findall(text_of(page)):
        if name:
            (folder / name).write_text(body, encoding="utf-8")
        elif language == "python":
            yield ["-c", body]
        else:
            assert language == "sh", f"no line before this block names its file:\n{body}"
            for line in body.replace("\\\n", "").splitlines():
                if not line.startswith(ELSEWHERE):
                    program, command, *rest = shlex.split(line, comments=True)
                    assert program == "eegtwin", line
                    yield ["-m", program, command, *rest, *SMALLER.get(command, "").split()]


def copy_recordings(real_data, folder):
    """Puts the first subject where `compare physionet` looks, so that nothing is downloaded."""
    place = folder / "MNE-eegbci-data/files/eegmmidb/1.0.0/S001"
    place.mkdir(parents=True, exist_ok=True)
    for name in ("S001R04.edf", "S001R08.edf", "S001R12.edf"):
        shutil.copy(next(real_data.rglob(name)), place)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [PAGES[0], *sorted(DOCS.glob("tutorial-*.md"))], ids=lambda page: page.stem
)
def test_a_page_can_be_followed(page, tmp_path, request):
    environment = os.environ | {"EEGTWIN_DATA": str(tmp_path / "eeg")}
    done = None
    for arguments in steps(page, tmp_path):
        if "physionet" in arguments:
            copy_recordings(request.getfixturevalue("real_data"), tmp_path / "eeg")
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            encoding="utf-8",
        )
        assert done.returncode == 0, f"{arguments}\n{done.stderr}"
        # A sweep or a comparison goes on past a pipeline that fails.
        assert not re.search(r"\bfail|\bnan\b", done.stdout + done.stderr, re.IGNORECASE), arguments
    assert done is not None
    for named in re.findall(r"`([\w/]+/\w+\.(?:html|csv|nc))`", text_of(page)):
        assert (tmp_path / named).is_file()


def test_the_written_reference_is_current():
    for name, write in runpy.run_path(str(DOCS / "write_reference.py"))["PAGES"].items():
        assert text_of(DOCS / name) == write(), "run python docs/write_reference.py"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https://)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_named_source_files_exist(page):
    folders = "app|benchmarks|core|docs|evaluate|examples|formats|forward|scenarios|simulator|tests"
    for path in re.findall(rf"[` ]((?:{folders})/[\w/]+(?:\.\w+|/))[` \n]", text_of(page)):
        assert (ROOT / path).exists(), path


def test_the_readme_leads_to_every_page():
    assert {page.name for page in PAGES[1:]} == set(
        re.findall(r"\(docs/([\w-]+\.md)", text_of(PAGES[0]))
    )


def test_the_interface_lists_the_public_names_and_no_others():
    rows = re.findall(r"^\| (`.*?`) \|", text_of(DOCS / "interface.md"), re.MULTILINE)
    listed = set(re.findall(r"`(\w+)`", " ".join(rows))) - {"__version__", "channels"}
    assert listed == {*eegtwin.__all__, *get_command(cli).commands}


def test_the_citation_is_of_this_version():
    version = tomllib.loads(text_of(ROOT / "pyproject.toml"))["project"]["version"]
    assert f"\nversion: {version}\n" in text_of(ROOT / "CITATION.cff")
