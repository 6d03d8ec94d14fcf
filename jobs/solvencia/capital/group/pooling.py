"""Several insurers' exposures as those of one."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, replace
from typing import TypeVar

import numpy as np

from solvencia.capital.catastrophe.risks import Catastrophes, Zone, ZoneCorrelation
from solvencia.capital.exposures import GENERAL, Counterparty, Exposures
from solvencia.capital.holdings import Holdings
from solvencia.errors import refusal

Row = TypeVar("Row")
ZoneRow = TypeVar("ZoneRow", Zone, ZoneCorrelation)


def pool(members: Mapping[str, Exposures], currency: str) -> Exposures:
    """Of members by name. `currency` is the one that bears no currency risk."""
    parts = [_as_part(*member) for member in members.items()]
    catastrophes = [part.catastrophes for part in parts]
    return Exposures(
        currency=currency,
        provisions=_joined(part.provisions for part in parts),
        losses=_joined(part.losses for part in parts),
        volumes=_joined(part.volumes for part in parts),
        holdings=Holdings.joined([part.holdings for part in parts]),
        other_items=_joined(part.other_items for part in parts),
        counterparties=tuple(_merged(_joined(part.counterparties for part in parts))),
        portfolios=_joined(part.portfolios for part in parts),
        catastrophes=Catastrophes(
            risks=_joined(each.risks for each in catastrophes),
            covers=_joined(each.covers for each in catastrophes),
            zones=_agreed(_joined(each.zones for each in catastrophes)),
            zone_correlations=_agreed(_joined(each.zone_correlations for each in catastrophes)),
        ),
    )


def _as_part(member: str, own: Exposures) -> Exposures:
    """With portfolios named so that they stay apart from other members'."""

    def apart(portfolio: str) -> str:
        return portfolio if portfolio == GENERAL else f"{member}/{portfolio}"

    held = own.holdings
    names = np.where(
        held.portfolio == GENERAL, GENERAL, np.strings.add(f"{member}/", held.portfolio)
    )
    return replace(
        own,
        provisions=tuple(replace(each, fund=apart(each.fund)) for each in own.provisions),
        losses=tuple(replace(each, portfolio=apart(each.portfolio)) for each in own.losses),
        volumes=tuple(replace(each, portfolio=apart(each.portfolio)) for each in own.volumes),
        other_items=tuple(replace(e, portfolio=apart(e.portfolio)) for e in own.other_items),
        holdings=replace(held, portfolio=names),
        portfolios=tuple(replace(e, portfolio=apart(e.portfolio)) for e in own.portfolios),
    )


def _joined(parts: Iterable[Sequence[Row]]) -> tuple[Row, ...]:
    return tuple(itertools.chain.from_iterable(parts))


def _merged(counterparties: Iterable[Counterparty]) -> Iterator[Counterparty]:
    """Where members see one counterparty differently, the worst view counts."""
    by_name = defaultdict(list)
    for each in counterparties:
        by_name[each.counterparty].append(each)
    for name, views in by_name.items():
        yield Counterparty(
            counterparty=name,
            single_name=next(
                (each.single_name for each in views if each.single_name != name), name
            ),
            default_probability=max(each.default_probability for each in views),
            collateral=math.fsum(each.collateral for each in views),
            assets_pledged=any(each.assets_pledged for each in views),
        )


def _agreed(rows: Sequence[ZoneRow]) -> tuple[ZoneRow, ...]:
    distinct = tuple(dict.fromkeys(rows))
    if len({astuple(each)[:-1] for each in distinct}) < len(distinct):
        raise refusal(
            "the subsidiaries have different values for the same catastrophe zones",
            "Have them all close on the same tables `zones` and `zone_correlations`",
        )
    return distinct
