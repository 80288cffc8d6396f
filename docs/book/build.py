"""`make book`: the lessons, the gallery, the manual and the reference as one static site."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
PROJECT = HERE.parents[1]

# Pages keep their places in the repository, so that one link works there and in the book.
_PAGES = (
    "README.md",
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
        pages.mkdir()
        for path in (path for pattern in _PAGES + _PICTURES for path in project.glob(pattern)):
            copy = pages / path.relative_to(project)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
        for name in _OWN_PAGES:
            shutil.copyfile(project / "docs" / "book" / name, pages / name)
        options = ["--quiet", "--no-color", "--fail-on-warning", "--conf-dir", HERE]
        options += ["--doctree-dir", Path(scratch, "doctrees"), "--define", f"checkout={project}"]
        command = [sys.executable, "-m", "sphinx", *options, pages, html]
        sphinx = subprocess.run(command, stderr=subprocess.PIPE, text=True)
        sys.stderr.write(sphinx.stderr.replace(f"{pages.resolve()}{os.sep}", ""))
        if sphinx.returncode:
            return False
        shutil.rmtree(site, ignore_errors=True)
        shutil.copytree(html, site)
    return True


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    site = PROJECT / "build" / "book"
    if not build(PROJECT, site):
        sys.exit("The book was not built. Mend what is named above; the last book is unchanged.")
    print(f"The book is {site / 'index.html'}")
