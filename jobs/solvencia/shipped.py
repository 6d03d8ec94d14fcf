"""Finds the files that ship with the package but live beside it in the repository."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent


def shipped(relative: str) -> Path:
    """The path of `schemas`, `quality`, `dags` or `jobs/submit.py`.

    A wheel holds copies; an editable install reads the repository's own.
    """
    copies = PACKAGE / "_shipped"
    return (copies if copies.is_dir() else PACKAGE.parent.parent) / relative
