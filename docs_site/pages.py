"""MkDocs hooks that make a site of pages that are written to be read on a git host.

The navigation is read from docs/index.md. A file outside docs/ that a page links to joins the site, and a
link to a package's `__init__.py` leads to that package's API reference. MkDocs then checks every link.
"""

import ast
import json
import posixpath
import re
import shutil
from collections.abc import Callable
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority, get_plugin_logger
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

log = get_plugin_logger("pages")

HERE = Path(__file__).parent
PACKAGES = {"noma_gym": "noma_gym", "agents": "noma_agents"}  # each folder, and the name that it installs as
API_PAGE, STYLE = "api.md", "style.css"
WITH_INHERITED = {"Results"}  # classes whose base has no entry of its own
LOW_IN_SEARCH = "---\nsearch: {boost: 0.2}\n---"  # so that a search shows the pages that explain first
OUTSIDE = "repository"  # the site's folder for files from outside docs/
SHOWN_AS = {".py": "python", ".cff": "yaml", ".toml": "toml", ".yml": "yaml"}  # others are downloads

# Code comes first, so that what only looks like a link in it is passed over.
LINK = re.compile(
    r'^```.*?^```|`[^`\n]*`|(?:(?<=\]\()|(?<=<img src="))(?P<path>[^)"#:\s]+)(?=[)"#])', re.M | re.S
)
# With this, a browser refuses anything from another host, whatever the theme's scripts ask for.
POLICY = """<meta http-equiv="Content-Security-Policy" content="default-src 'self' 'unsafe-inline' data:">"""


@event_priority(100)
def on_config(config: MkDocsConfig) -> None:
    docs = Path(config.docs_dir)
    config.nav = navigation(docs)
    config.extra_css.append(STYLE)
    # The API reference is read from the source, by a tool that needs a folder with the package's name.
    copy = HERE.parent / "build" / "packages" / PACKAGES["agents"]
    if (docs / API_PAGE).exists():
        shutil.rmtree(copy, ignore_errors=True)
        shutil.copytree(HERE.parent / "agents", copy, ignore=shutil.ignore_patterns("__pycache__", "*.npz"))


def navigation(docs: Path) -> list[Any]:
    """Make a group of each section of the index, with the pages that begin the rows of its table."""
    groups: list[Any] = [{"Home": "index.md"}]
    for section in (docs / "index.md").read_text("utf-8").split("\n## ")[1:]:
        rows = re.findall(r"^\| \[(.*?)\]\(([\w-]+\.md)\)", section, re.M)
        pages = [{title: _api_pages(docs) if name == API_PAGE else name} for title, name in rows]
        if pages:
            groups.append({section.partition("\n")[0]: pages})
    return groups


def _api_pages(docs: Path) -> list[Any]:
    paths = re.findall(r"^\| \[.*?\]\(\.\./(.*?)\)", (docs / API_PAGE).read_text("utf-8"), re.M)
    return [{"Overview": API_PAGE}, *({_package(path): _place(path)} for path in paths)]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    root = Path(config.docs_dir).parent
    waiting = [(file, f"docs/{file.src_uri}") for file in files.documentation_pages()]

    def place_of(path: str) -> str:
        """Return the place in the site of a file of the repository, and add the file if it is missing."""
        place = _place(path)
        if place not in files.src_uris and not path.startswith("../") and (root / path).is_file():
            file = File.generated(config, place, content=_content(root, path))
            file.inclusion = InclusionLevel.NOT_IN_NAV
            files.append(file)
            if path.endswith(".md"):
                waiting.append((file, path))
        return place

    while waiting:
        file, path = waiting.pop()
        file.content_string = _relinked(file, path, place_of)
    files.append(File.generated(config, STYLE, abs_src_path=str(HERE / STYLE)))
    return files


def _relinked(file: File, path: str, place_of: Callable[[str], str]) -> str:
    def moved(found: re.Match[str]) -> str:
        if not found["path"] or found["path"].startswith("/"):
            return found[0]
        place = place_of(posixpath.normpath(posixpath.join(posixpath.dirname(path), found["path"])))
        return posixpath.relpath(place, posixpath.dirname(file.src_uri) or ".")

    return LINK.sub(moved, file.content_string)


def _package(path: str) -> str | None:
    """Name the package whose `__init__.py` this is, if it is one."""
    folder, *rest = path.split("/")
    is_package = folder in PACKAGES and rest[-1:] == ["__init__.py"]
    return ".".join([PACKAGES[folder], *rest[:-1]]) if is_package else None


def _place(path: str) -> str:
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    if package := _package(path):
        return f"api/{package}.md"
    return f"{OUTSIDE}/{path}" + ".md" * (Path(path).suffix in SHOWN_AS)


def _content(root: Path, path: str) -> str | bytes:
    if package := _package(path):
        return _api_reference(package, (root / path).read_text("utf-8"))
    if language := SHOWN_AS.get(Path(path).suffix):
        return f"# `{path}`\n\n````{language}\n{(root / path).read_text('utf-8')}````\n"
    return (root / path).read_bytes()


def _api_reference(package: str, source: str) -> str:
    """Write a page with each name of the package's `__all__`.

    Each is asked for where it is defined, since `solvers.jspa` is both a function and that function's module.
    """
    tree = ast.parse(source)
    homes: dict[str, str] = {}
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.level:
            module = resolve_name("." * node.level + (node.module or ""), package)
            homes |= {each.name: module for each in node.names}
        elif isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__":
            names = ast.literal_eval(node.value)
    parts = [LOW_IN_SEARCH, f"# {package}", ast.get_docstring(tree) or ""]
    for name in sorted(names, key=str.lower):
        options = {"inherited_members": name in WITH_INHERITED, "show_if_no_docstring": name.isupper()}
        parts.append(f"::: {homes.get(name, package)}.{name}\n    options: {json.dumps(options)}")
    return "\n\n".join(parts) + "\n"


def on_page_content(content: str, page: Page, files: Files, **_: Any) -> None:
    """Check the pictures that are written as HTML, which MkDocs does not look at."""
    for source in re.findall(r'<img src="([^"]*)"', content):
        if posixpath.normpath(posixpath.join(posixpath.dirname(page.url), source)) not in files.src_uris:
            log.warning(f"{page.file.src_uri} shows the picture {source}, which is not in the site.")


def on_post_page(output: str, **_: Any) -> str:
    return output.replace("<head>", f"<head>{POLICY}", 1)
