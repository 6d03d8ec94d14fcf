"""Rows of `policies`, split into those that are valued together."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.arrays import Booleans, Floats, Integers
from solvencia.life.policies import STATUSES, Policies
from solvencia.life.products import Product
from solvencia.stages.columns import days, floats, indices, integers


class Group(NamedTuple):
    """`fund` is empty for a product that follows none."""

    product: str
    currency: str
    fund: str


def in_groups(
    rows: pa.Table, products: Mapping[str, Product], currency: str
) -> Iterator[tuple[Group, Integers]]:
    """Each group and the places of its rows, in order. `currency` stands for a blank one."""
    usual = pa.array([each.fund or "" for each in products.values()], pa.string())
    keys = {
        "product": rows["product"],
        "currency": rows["currency"].fill_null(currency),
        "fund": pc.coalesce(rows["fund"], usual.take(indices(rows["product"], list(products)))),
    }
    numbered = pa.table({**keys, "place": np.arange(len(rows))})
    groups = numbered.group_by(list(keys), use_threads=False).aggregate([("place", "list")])
    groups = groups.sort_by([(name, "ascending") for name in keys])
    for key, places in zip(
        groups.select(list(keys)).to_pylist(), groups["place_list"], strict=True
    ):
        yield Group(**key), np.asarray(places.values)


def policies_from(rows: pa.Table, product: Product) -> Policies:
    def amounts(name: str, blank: float = 0.0) -> Floats:
        return floats(rows, name, blank).copy()  # read-only, it would be compiled for again

    def is_male(name: str) -> Booleans:
        return np.asarray(pc.equal(rows[name], "M").fill_null(False))

    return Policies(
        count=amounts("count", 1.0),
        is_male=is_male("sex"),
        birth_date=days(rows, "birth_date"),
        start_date=days(rows, "start_date"),
        maturity_date=days(rows, "maturity_date"),
        premium_end_date=days(rows, "premium_end_date"),
        annuity_start_date=days(rows, "annuity_start_date"),
        second_is_male=is_male("second_sex"),
        second_birth_date=days(rows, "second_birth_date"),
        status=indices(rows["status"].fill_null(STATUSES[0]), STATUSES),
        mortality_multiplier=amounts("mortality_multiplier", 1.0),
        payments_per_year=integers(rows, "payments_per_year", product.payments_per_year),
        sum_assured=amounts("sum_assured"),
        annual_premium=amounts("annual_premium"),
        single_premium=amounts("single_premium"),
        annual_annuity=amounts("annual_annuity"),
        declared_bonus=amounts("declared_bonus"),
        fund_value=amounts("fund_value"),
        maturity_guarantee=amounts("maturity_guarantee"),
        escalation_rate=amounts("escalation_rate", product.escalation_rate),
        guarantee_years=integers(rows, "guarantee_years", product.guarantee_years),
        reversion_share=amounts("reversion_share", product.reversion_share),
    )
