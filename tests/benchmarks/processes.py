"""Runs the command line, and watches its time and the memory of all its processes."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil

SPARK = ("--master", "local[2]")


@dataclass
class Watched:
    """Peaks in bytes. `python` is the sum over the driver and the Python workers."""

    seconds: float = 0.0
    python: int = 0
    largest_python: int = 0
    java: int = 0
    log: str = ""

    def __str__(self):
        return (
            f"{self.seconds:.0f} s; Python {self.python >> 20:,} MB, its largest process "
            f"{self.largest_python >> 20:,} MB; Java {self.java >> 20:,} MB"
        )


def watch(*arguments, python_options=()):
    started, seen = time.monotonic(), Watched()
    command = [sys.executable, *python_options, "-m", "solvencia", *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as output:
        process = psutil.Popen(command, stdout=output, stderr=subprocess.STDOUT)
        while process.poll() is None:
            with suppress(psutil.Error):
                sizes = {"java": [0], "python": [0]}
                for each in [process, *process.children(recursive=True)]:
                    kind = "java" if each.name() == "java" else "python"
                    sizes[kind].append(each.memory_info().rss)
                seen.python = max(seen.python, sum(sizes["python"]))
                seen.largest_python = max(seen.largest_python, *sizes["python"])
                seen.java = max(seen.java, *sizes["java"])
            time.sleep(0.1)
        seen.seconds = time.monotonic() - started
        output.seek(0)
        seen.log = output.read()
    if process.returncode:
        sys.exit(seen.log)
    return seen
