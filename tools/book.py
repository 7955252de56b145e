"""Execute and build the book: `python -m tools.book --help`."""

import argparse
import base64
import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import yaml

import flood
from tools.notebooks import STARTUP, ChapterError, carry_outputs, check_pairs, execute_all

ROOT = Path(__file__).resolve().parents[1]
CHAPTERS = ROOT / "chapters"
HEADLINE = CHAPTERS / "static" / "headline.png"
SYNTHETIC_FOLDER = ROOT / "_build" / "synthetic"
SYNTHETIC_BANNER = (
    "SYNTHETIC DATA. Every number and figure on this page comes from a made-up network. "
    "None is a finding, and the prose, written for the UK data, may not match them."
)


def chapters(prefixes: list[str] | None = None) -> list[Path]:
    """Return the MyST sources, or those whose names start with one of `prefixes`."""
    if not prefixes:
        return sorted(CHAPTERS.glob("*.md"))
    found = []
    for prefix in prefixes:
        stem = Path(prefix).stem
        matches = sorted(CHAPTERS.glob(f"{stem.zfill(2) if stem.isdigit() else stem}*.md"))
        if not matches:
            raise ChapterError(f"no chapter's name starts with {prefix!r}")
        found += matches
    return found


def build(source: Path = ROOT, output: Path = ROOT) -> Path:
    """Build the executed notebooks afresh, with warnings as errors, and return the HTML folder."""
    # A cached page would not repeat its warnings, so a second build could pass wrongly.
    for stale in ("html", ".doctrees", "jupyter_execute"):
        shutil.rmtree(output / "_build" / stale, ignore_errors=True)
    program = STARTUP.read_text(encoding="utf-8") + "from jupyter_book.cli.main import main; main()"
    options = ["--path-output", str(output), "--warningiserror", "--keep-going", "--quiet"]
    done = subprocess.run(
        [sys.executable, "-c", program, "build", str(source), *options], stdout=subprocess.DEVNULL
    )
    if done.returncode:
        raise ChapterError("the strict build failed; the warnings above name the pages")
    html = output / "_build" / "html"
    print(f"Built {os.path.relpath(html / 'index.html')}")
    return html


def synthetic_book(sources: list[Path]) -> None:
    """Execute chapters on the synthetic network, in a folder of their own."""
    folder = SYNTHETIC_FOLDER / "chapters"
    folder.mkdir(parents=True, exist_ok=True)
    os.environ["FLOOD_BOOK_DATA"] = "synthetic"
    try:
        execute_all(sources, folder)
    finally:
        del os.environ["FLOOD_BOOK_DATA"]


def build_synthetic() -> Path:
    """Build the synthetic notebooks, with a banner on every page."""
    config = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))
    config["title"] += " (synthetic data)"
    config["html"]["announcement"] = SYNTHETIC_BANNER
    (SYNTHETIC_FOLDER / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
    shutil.copy(ROOT / "_toc.yml", SYNTHETIC_FOLDER)
    shutil.copy(CHAPTERS / "references.bib", SYNTHETIC_FOLDER / "chapters")
    shutil.copytree(CHAPTERS / "static", SYNTHETIC_FOLDER / "chapters/static", dirs_exist_ok=True)
    return build(SYNTHETIC_FOLDER, SYNTHETIC_FOLDER)


def headline_figure() -> bytes:
    """Return the stored figure that the README and the front page show."""
    notebook = nbformat.read(CHAPTERS / "20_design_floods.ipynb", as_version=4)
    cell = next(cell for cell in notebook.cells if "fig-design-shares" in str(cell.metadata))
    images = [output.get("data", {}).get("image/png") for output in cell.outputs]
    return base64.b64decode(next(filter(None, images)))


def _execute_uk(sources: list[Path]) -> None:
    execute_all(sources, CHAPTERS)
    HEADLINE.write_bytes(headline_figure())


def _book(synthetic: bool) -> None:
    if synthetic:
        shutil.rmtree(SYNTHETIC_FOLDER, ignore_errors=True)
        synthetic_book(chapters())
        build_synthetic()
        return
    try:
        flood.data.download()
    except flood.DataUnavailable as error:
        print(f"Nothing is re-executed: {error}.\nBuilding from the stored outputs.", flush=True)
        check_pairs(CHAPTERS)
    else:
        _execute_uk(chapters())
    build()


def main() -> int:
    """Run one command, and return its exit status."""
    parser = argparse.ArgumentParser(prog="python -m tools.book", description=__doc__)
    parser.add_argument(
        "command",
        choices=["book", "html", "chapter", "prose", "data"],
        help="execute all and build; build only; execute the named chapters; "
        "carry edited prose into the notebooks; download the UK data",
    )
    parser.add_argument("names", nargs="*", help="chapter numbers, or the starts of their names")
    parser.add_argument("--data", choices=["uk", "synthetic"], default="uk")
    arguments = parser.parse_args()
    os.environ.pop("FLOOD_BOOK_DATA", None)  # stored outputs are never synthetic
    try:
        match arguments.command, arguments.data:
            case "book", data:
                _book(data == "synthetic")
            case "html", _:
                check_pairs(CHAPTERS)
                build()
            case "chapter", "synthetic":
                synthetic_book(chapters(arguments.names))
            case "chapter", _:
                flood.data.download()
                _execute_uk(chapters(arguments.names))
            case "prose", _:
                if changed := [p.name for p in chapters(arguments.names) if not carry_outputs(p)]:
                    raise ChapterError(f"the code of {', '.join(changed)} changed: execute it")
            case "data", _:
                flood.data.download()
    except (ChapterError, flood.InputError) as error:
        print(error, file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
