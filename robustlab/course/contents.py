"""The notebooks of the course."""

from pathlib import Path

from robustlab.core.files import bundled


def pages() -> list[Path]:
    """The tour, the lessons in order, and then the pages for reference."""
    return sorted(bundled("notebooks").glob("*.ipynb"), key=lambda page: (page.stem != "tour", page.name))


def lessons() -> list[Path]:
    return [page for page in pages() if page.name[0].isdigit()]
