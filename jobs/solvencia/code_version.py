"""One hash for everything on the product's side that can change a figure."""

import hashlib
from functools import cache
from importlib import metadata

from solvencia.shipped import PACKAGE, shipped

NUMERICAL_LIBRARIES = ("llvmlite", "numba", "numpy", "pyarrow", "scipy")


@cache
def library_versions() -> dict[str, str]:
    return {name: metadata.version(name) for name in NUMERICAL_LIBRARIES}


@cache
def code_version() -> str:
    """Hash of the source, rules, contracts, suites and numerical libraries' versions.

    It is the same for a checkout and for the wheel built from it.
    """
    digest = hashlib.sha256(repr(library_versions()).encode())
    for folder in (PACKAGE, shipped("schemas"), shipped("quality")):
        files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*.*")}
        for name, path in sorted(files.items()):
            if path.suffix in (".py", ".toml", ".json") and not name.startswith("_shipped/"):
                digest.update(name.encode() + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:20]
