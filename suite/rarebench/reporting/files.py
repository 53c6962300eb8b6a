"""Writing a report's files."""

import uuid
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from rarebench.errors import InputError, unknown
from rarebench.reporting import FIGURE_FORMATS, TABLE_FORMATS
from rarebench.reporting.charts.plotted import render
from rarebench.reporting.contents import Contents
from rarebench.reporting.page import page
from rarebench.results import Results


def write_files(results: Results, folder: Path, tables: Sequence[str], figures: Sequence[str]) -> Path:
    """Write the page and the exports that are asked for, and return the page's path."""
    tables, figures = _formats("table", tables, TABLE_FORMATS), _formats("figure", figures, FIGURE_FORMATS)
    for name, data in _files(Contents(results), tables, figures):
        _replace(folder / name, data.encode() if isinstance(data, str) else data)
    return folder / "report.html"


def _formats(kind: str, asked: Sequence[str], known: Sequence[str]) -> list[str]:
    forms = list(dict.fromkeys(form.lower() for form in ([asked] if isinstance(asked, str) else asked)))
    for form in forms:
        if form not in known:
            raise unknown(f"{kind} format", form, known)
    return forms


def _files(contents: Contents, tables: list[str], figures: list[str]) -> Iterator[tuple[str, str | bytes]]:
    yield "report.html", page(contents)
    for figure in contents.figures() if figures else ():
        for form in figures if figure.charts else ():
            yield f"figures/{figure.name}.{form}", render(figure.charts, form, figure.title)


def _replace(path: Path, data: bytes) -> None:
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(data)
        draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            draft.unlink()
