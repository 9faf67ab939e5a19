"""Builds the manual as a searchable site in build/site. Any warning is an error.

The pages are those of docs/ and the README. The reference is written here, from the code.
"""

import re
import shutil
import sys
from pathlib import Path

from sphinx.cmd.build import main as sphinx
from typer.main import get_command

import eegtwin
from eegtwin.cli import cli
from eegtwin.commands.listing import Catalogue, descriptions_of

ROOT = Path(__file__).parents[1]
SOURCE, SITE = ROOT / "build" / "site-source", ROOT / "build" / "site"

PARTS = {
    "Get started": "tutorial-data tutorial-stress tutorial-ranking",
    "How-to guides": "scenarios evaluation own-methods networks stress comparing on-demand "
    "competitions moabb",
    "The science": "validation population paradigms signal-model heads disturbances twins "
    "pipelines",
    "Reference": "api commands names scenario-keys pipeline-reference formats competition-files "
    "performance interface architecture credits",
}

CONFIGURATION = f"""\
project, release = "eegtwin", "{eegtwin.__version__}"
copyright = "The eegtwin developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
root_doc = "README"
html_theme = "pydata_sphinx_theme"
html_title = "eegtwin"
html_show_sourcelink = False
myst_heading_anchors = 4
default_role = "code"
autodoc_typehints = "none"
numpydoc_show_class_members = False
"""


def api():
    entries = []
    for name in eegtwin.__all__:
        thing = getattr(eegtwin, name)
        kind = "autoclass" if isinstance(thing, type) else "autofunction"
        entries.append(f".. {kind}:: eegtwin.{name}\n")
    return "Python\n======\n\n" + "\n".join(sorted(entries, key=lambda text: "class" in text))


def commands():
    lines = ["# Commands\n"]
    for name, command in get_command(cli).commands.items():
        text = command.get_help(command.context_class(command, info_name=f"eegtwin {name}"))
        lines.append(f"## {name}\n\n```text\n{text}\n```\n")
    return "\n".join(lines)


def names():
    lines = ["# Presets, pipelines and other names\n"]
    for catalogue in Catalogue:
        rows = (f"| `{name}` | {text} |" for name, text in descriptions_of(catalogue).items())
        lines += [f"## {catalogue.title()}\n\n| Name | What it is |\n|---|---|", *rows, ""]
    return "\n".join(lines)


def contents(pages, option=":maxdepth: 2"):
    return "\n```{toctree}\n" + option + "\n\n" + "\n".join(pages) + "\n```\n"


def gather():
    """The same folders as in the repository, so that every link holds as it is."""
    shutil.rmtree(SOURCE, ignore_errors=True)
    shutil.copytree(ROOT / "docs", SOURCE / "docs", ignore=shutil.ignore_patterns("*.py", "*.pyc"))
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for link in re.findall(r"\]\((?!https://)([^)#]+)", page.read_text(encoding="utf-8")):
            linked = (page.parent / link).resolve().relative_to(ROOT.resolve())
            if linked.parts[0] != "docs" and linked.suffix != ".md":
                (SOURCE / linked).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(ROOT / linked, SOURCE / linked)
    parts = {title.lower().replace(" ", "-"): title for title in PARTS}
    written = {
        "conf.py": CONFIGURATION,
        "README.md": (ROOT / "README.md").read_text(encoding="utf-8") + contents(parts, ":hidden:"),
        "docs/api.rst": api(),
        "docs/commands.md": commands(),
        "docs/names.md": names(),
    }
    for stem, title in parts.items():
        written[f"{stem}.md"] = f"# {title}\n" + contents(f"docs/{p}" for p in PARTS[title].split())
    for name, text in written.items():
        (SOURCE / name).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    gather()
    if status := sphinx(["--fail-on-warning", "--quiet", "--fresh-env", str(SOURCE), str(SITE)]):
        sys.exit(status)
    shutil.copyfile(SITE / "README.html", SITE / "index.html")
