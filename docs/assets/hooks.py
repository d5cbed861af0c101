"""MkDocs hooks: show the source to the API reference, and list the examples on their page."""

import shutil
import tempfile
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]
PACKAGES = ("models", "cases", "aco", "mip", "cp", "compare")

_source_copy = tempfile.TemporaryDirectory(prefix="ppmso-docs-")


@event_priority(100)  # before mkdocstrings reads its settings
def on_config(config: MkDocsConfig) -> None:
    """Copy the folders into one named `ppmso`, which is how they are installed.

    The reference then describes this checkout, whether or not some ppmso is installed.
    """
    package = Path(_source_copy.name, "ppmso")
    shutil.rmtree(package, ignore_errors=True)
    not_source = shutil.ignore_patterns("__pycache__", "data")
    for folder in PACKAGES:
        shutil.copytree(ROOT / folder, package / folder, ignore=not_source)
    (package / "__init__.py").touch()
    config.plugins["mkdocstrings"].config.handlers["python"]["paths"] = [_source_copy.name]


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Put each example's script on the examples' page, and point the page's links at it."""
    if page.file.src_uri != "examples/README.md":
        return markdown
    for script in sorted(ROOT.glob("docs/examples/*.py")):
        markdown = markdown.replace(f"]({script.name})", f"](#{script.stem})")
        markdown += f"\n## {script.name} {{#{script.stem}}}\n\n"
        markdown += f"```python\n{script.read_text(encoding='utf-8')}```\n"
    return markdown
