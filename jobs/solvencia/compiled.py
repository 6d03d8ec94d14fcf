"""Numba decorators whose cache cannot go stale.

Numba keys its cache on the kernel's own file, so it misses an edit to a helper in another file.
Here the cache folder is named after the hash of all the code.
"""

import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from solvencia.code_version import code_version

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def cache_folder() -> Path | None:
    """Where compiled kernels are kept, or None if no place can be written. It is never the
    installation, which may be read-only."""
    for root in (_users_cache, _temporary_cache):
        with suppress(OSError, RuntimeError):
            folder = root() / "kernels" / code_version()
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


def _users_cache() -> Path:
    if chosen := os.environ.get("SOLVENCIA_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "solvencia")


def _temporary_cache() -> Path:
    """For a worker with no home. What is cached gets run, so nobody else may write there."""
    if sys.platform == "win32":  # where each user has a temporary folder of their own
        return Path(tempfile.gettempdir(), "solvencia")
    folder = Path(tempfile.gettempdir(), f"solvencia-cache-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise PermissionError(folder)
    return folder


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return _cached(function)


def lean_kernel(function: Function) -> Function:
    """Like `kernel`, for a function that allocates nothing, and so need not count references.

    Counting them costs more than the arithmetic where many arrays are passed for each policy.
    """
    return _cached(function, _nrt=False)


def _njit(function: Function, **options: Any) -> Function:
    njit: Any = numba.njit
    return cast(Function, njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function))


def _cached(function: Function, **options: Any) -> Function:
    folder = cache_folder()
    config: Any = numba.config
    users_folder = config.CACHE_DIR
    # Numba reads the setting while decorating. The user's own kernels keep their own folder.
    config.CACHE_DIR = str(folder or "")
    try:
        return _njit(function, cache=folder is not None, **options)
    finally:
        config.CACHE_DIR = users_folder


def helper(function: Function) -> Function:
    """Compile a function that kernels call; it is inlined and cached with them."""
    return _njit(function, forceinline=True)


def part(function: Function) -> Function:
    """Like `helper`, for a function with loops of its own, which is compiled once and called."""
    return _njit(function)


def lean_helper(function: Function) -> Function:
    """Like `helper`, but a call from Python would crash.

    With many arrays, the wrapper for such calls takes longer to compile than the function.
    """
    return _njit(function, forceinline=True, no_cpython_wrapper=True)


def lean_part(function: Function) -> Function:
    """Like `part`, with no wrapper either."""
    return _njit(function, no_cpython_wrapper=True)


def summing(function: Function) -> Function:
    """Like `lean_helper`, for a sum that may be taken in vectors: in one order on each CPU."""
    fast = {"reassoc", "contract"}
    return _njit(function, forceinline=True, no_cpython_wrapper=True, fastmath=fast)
