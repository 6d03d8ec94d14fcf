"""Numba decorators whose cache cannot go stale.

Numba keys its cache on the kernel's own file, so it misses an edit to a helper in another file.
Here the cache folder is named after the hash of all the code.
"""

import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from solvencia.code_version import code_version

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def cache_folder() -> Path | None:
    """Where compiled kernels are kept, or None if that place cannot be written."""
    try:
        user_cache = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        root = os.environ.get("SOLVENCIA_CACHE_DIR") or Path(user_cache, "solvencia")
        folder = Path(root, "kernels", code_version())
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    folder = cache_folder()
    config: Any = numba.config
    users_folder = config.CACHE_DIR
    # Numba reads the setting while decorating. The user's own kernels keep their own folder.
    config.CACHE_DIR = str(folder or "")
    try:
        decorate = numba.njit(cache=folder is not None, error_model="numpy")
        return cast(Function, decorate(function))
    finally:
        config.CACHE_DIR = users_folder


def helper(function: Function) -> Function:
    """Compile a function that only kernels call; it is inlined and cached with them."""
    return cast(Function, numba.njit(error_model="numpy", forceinline=True)(function))


def part(function: Function) -> Function:
    """Like `helper`, for a function with loops of its own, which is compiled once and called."""
    return cast(Function, numba.njit(error_model="numpy")(function))
