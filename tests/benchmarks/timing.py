"""Times one function in this process. The peers' environment imports this too."""

import json
import statistics
import time

# A short run is repeated for as long as a slow one, so that both meet the machine's ups and downs.
LEAST_REPEATS = 3


def report(run, least_seconds):
    """Print the median time of `run`, and the figures that it returns."""
    seconds = []
    while len(seconds) < LEAST_REPEATS or sum(seconds) < least_seconds:
        started = time.perf_counter()
        figures = run()
        seconds.append(time.perf_counter() - started)
    print(json.dumps({"seconds": statistics.median(seconds), "figures": figures}))
