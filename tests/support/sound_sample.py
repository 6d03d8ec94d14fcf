"""What must hold of the sample at any size."""

import solvencia as api

DAYS = ("2025-09-30", "2025-12-31")


def assert_no_warning(folder, **chosen):
    notes = api.read_table("notes", folder, **chosen)
    assert notes[notes["level"] == "warning"]["text"].tolist() == []
    assert not api.read_table("alm_limits", folder, **chosen)["breached"].any()


def assert_sound(folder, policies):
    for day in DAYS:
        solvency = api.read_table("solvency", folder, valuation_date=day)
        assert solvency["currency"].tolist() == ["EUR", "EUR", "EUR", "CZK", "EUR"]
        internal = api.read_table("internal_transactions", folder, valuation_date=day)
        assert set(internal["kind"]) == {"participation", "loan", "reinsurance"}
        assert solvency["scr_ratio"][1:].between(1.3, 3.0).all(), solvency["scr_ratio"]
        assert_no_warning(folder, valuation_date=day)
    assert len(api.read_table("policy_values", folder)) == policies
