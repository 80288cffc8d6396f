"""`make book`: the lessons, the gallery, the manual and the reference as one static site."""

import argparse
import io
import os
import shutil
import sys
import tempfile
from contextlib import redirect_stderr
from pathlib import Path

from sphinx.cmd.build import build_main

HERE = Path(__file__).resolve().parent
PROJECT = HERE.parents[1]

# Pages keep their places in the repository, so that one link works there and in the book.
_PAGES = (
    "README.md",
    "CHANGELOG.md",
    "CONTRIBUTING.md",
    "docs/*.md",
    "notebooks/[0-9A-Z]*_*.ipynb",
    "figures/README.md",
    "data/*/README.md",
)
_PICTURES = ("docs/**/*.png", "docs/**/*.svg", "figures/*.png", "figures/*.gif")
_OWN_PAGES = ("index.md", "reference.rst")


def build(project: Path, site: Path) -> bool:
    """Whether the book was built without a warning; only then does it replace `site`."""
    with tempfile.TemporaryDirectory() as scratch:
        pages, html = Path(scratch, "pages"), Path(scratch, "html")
        _gather(project, pages)
        options = ["--quiet", "--no-color", "--fail-on-warning", "--conf-dir", HERE]
        options += ["--doctree-dir", Path(scratch, "doctrees"), "--define", f"checkout={project}"]
        # Sphinx's own command sets the locale first, and stops if that is not installed.
        with redirect_stderr(io.StringIO()) as warnings:
            failed = build_main([str(argument) for argument in (*options, pages, html)])
        sys.stderr.write(warnings.getvalue().replace(f"{pages.resolve()}{os.sep}", ""))
        if failed:
            return False
        shutil.rmtree(site, ignore_errors=True)
        shutil.copytree(html, site)
    return True


def _gather(project: Path, pages: Path) -> None:
    """Copy the book's pages and pictures into one new folder."""
    pages.mkdir()
    for pattern in _PAGES + _PICTURES:
        for path in project.glob(pattern):
            copy = pages / path.relative_to(project)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
    for name in _OWN_PAGES:
        shutil.copyfile(project / "docs" / "book" / name, pages / name)


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    site = PROJECT / "build" / "book"
    print("Building the book and its explorers' scenes. This takes a minute or two.", flush=True)
    if not build(PROJECT, site):
        sys.exit("The book was not built. Mend what is named above; the last book is unchanged.")
    print(f"The book is {site / 'index.html'}")
