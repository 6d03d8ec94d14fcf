"""The simulation cases of Alonso González and Albarrán Lozano (2007)."""

import numpy as np

from tests.support import published_case


def case_of(name):
    """With its inputs, of which lists are arrays."""
    case = published_case("alonso2007_simulation.json", f"alonso-{name}")
    return case, {k: np.array(v) if isinstance(v, list) else v for k, v in case["inputs"].items()}


def assert_meets(case, **found):
    """Every figure, within its own tolerance: as published, or for a misprint as recomputed."""
    targets = case["published"] if case["status"] == "reproduced" else case["recomputed"]
    assert set(found) == set(targets)
    for name, expected in targets.items():
        gap = np.abs(np.subtract(found[name], expected))
        assert np.all(gap <= case["tolerance"][name]), (name, found[name], expected)
