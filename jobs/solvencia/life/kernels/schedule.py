"""What a policy pays in each month while it is in force. No shock changes that."""

from solvencia.arrays import Floats
from solvencia.compiled import lean_helper, lean_part
from solvencia.life.kernels.linked import fill_linked
from solvencia.life.layout import Basis, Book, Schedule, Terms


@lean_helper
def fill_schedule(policy: int, book: Book, basis: Basis, terms: Terms, out: Schedule) -> float:
    """Fill `out` from the policy's first month to its last, and return the maturity benefit."""
    _fill_premiums(policy, book, basis, terms, out)
    if terms.is_linked:
        return fill_linked(policy, book, basis, terms, out)
    _fill_cover(policy, book, basis, terms, out.on_death)
    if terms.has_annuity:
        _fill_annuity(policy, book, basis, terms, out.annuity)
    maturity = terms.at_maturity * book.sum_assured[policy]
    if terms.has_reserve:
        _fill_tariff(policy, book, basis, terms, out)
        maturity *= _fill_savings(policy, book, basis, terms, out)
    if terms.risk_premium_rate:
        _keep_risk_only(policy, book, basis, terms, out)
        return 0.0
    return float(maturity)


@lean_helper
def fill(values: Floats, value: float) -> None:
    for place in range(len(values)):
        values[place] = value


@lean_helper
def _fill_premiums(policy: int, book: Book, basis: Basis, terms: Terms, out: Schedule) -> None:
    start, last = book.start[policy], book.remaining[policy]
    first = max(start, 0)
    stop = max(min(book.premium_end[policy], book.boundary[policy], last), first)
    due = basis.due[book.frequency[policy], first - start :]
    rate, upkeep = basis.commission_rate[first - start :], basis.expense[first:]
    premium, commission, expense = out.premium[first:], out.commission[first:], out.expense[first:]
    yearly, paying = book.annual_premium[policy], stop - first
    for month in range(last - first):
        paid = yearly * due[month] * (month < paying)
        premium[month] = -paid
        commission[month] = paid * rate[month]
        expense[month] = upkeep[month] + paid * terms.premium_expense_rate
    out.premium[last] = out.commission[last] = out.expense[last] = 0.0
    if 0 <= start < last:
        single = book.single_premium[policy]
        premium[0] -= single
        commission[0] += single * rate[0]
        expense[0] += single * terms.premium_expense_rate + terms.acquisition_expense


@lean_helper
def _fill_cover(policy: int, book: Book, basis: Basis, terms: Terms, on_death: Floats) -> None:
    assured, months = terms.on_death * book.sum_assured[policy], book.remaining[policy] + 1
    fill(on_death[:months], assured)
    if terms.is_decreasing:
        start, end = book.start[policy], book.term_end[policy]
        for month in range(max(start, 0), months):
            on_death[month] = assured * basis.loan[max(end - month, 1)] / basis.loan[end - start]
    if terms.has_annuity:
        fill(on_death[max(book.vesting[policy], 0) : months], 0.0)


@lean_part
def _fill_annuity(policy: int, book: Book, basis: Basis, terms: Terms, annuity: Floats) -> None:
    """The delivered amount is that of the annuity's current year, or of its first."""
    vesting, lag, last = book.vesting[policy], terms.annuity_lag, book.remaining[policy]
    due = basis.due[len(basis.due) - 1 if terms.is_disability else book.frequency[policy]]
    amount = book.annual_annuity[policy]
    fill(annuity[: last + 1], 0.0)
    for month in range(max(vesting + lag, 0), min(book.term_end[policy] + lag, last + 1)):
        run, earlier = month - vesting, amount
        if run > 0 and run % 12 == 0:
            amount *= 1.0 + book.escalation_rate[policy]
        annuity[month] = (earlier if lag else amount) * due[run]


@lean_part
def _fill_tariff(policy: int, book: Book, basis: Basis, terms: Terms, out: Schedule) -> None:
    """The net premium reserve, at the technical rate and the table's own mortality.

    The net premium is the one that made the reserve zero at the start. A second life is taken to
    be alive.
    """
    start, last, age = book.start[policy], book.remaining[policy], book.age[policy]
    deaths, due = basis.tariff_deaths[book.life[policy]], basis.due[book.frequency[policy]]
    paying = book.annual_premium[policy] > 0 and book.premium_end[policy] > 0
    assured, discount = book.sum_assured[policy], terms.technical_discount
    benefits, instalments = terms.at_maturity * assured + out.annuity[last], 0.0
    certain, widowed = _after_death(policy, last, book, terms, out.annuity[last])
    reversion = 0.0
    out.cover_price[last], out.reserve[last] = benefits, 0.0
    for month in range(last - 1, (start if paying else max(start, 0)) - 1, -1):
        q = deaths[(age + month) // 12]
        on_death = out.on_death[month] if month >= 0 else terms.on_death * assured
        annuity = out.annuity[month] if month >= 0 else 0.0
        if terms.has_annuity:
            vested = month >= book.vesting[policy]
            second_age = (book.second_age[policy] + month) // 12
            lives_on = discount * (1.0 - basis.tariff_deaths[book.second_life[policy], second_age])
            on_death += vested * certain
            reversion = lives_on * (q * vested * widowed + (1.0 - q) * reversion)
            guaranteed, reverting = _after_death(policy, month, book, terms, annuity)
            certain, widowed = guaranteed + discount * certain, reverting + lives_on * widowed
        benefits = annuity + discount * (q * on_death + (1.0 - q) * benefits)
        instalments *= discount * (1.0 - q)
        if month < book.premium_end[policy]:
            instalments += due[month - start]
        if month >= 0:
            out.cover_price[month], out.reserve[month] = benefits + reversion, instalments
    net_premium = (benefits + reversion) / instalments if paying else 0.0
    for time in range(max(start, 0), last + 1):
        out.reserve[time] = max(out.cover_price[time] - net_premium * out.reserve[time], 0.0)


@lean_helper
def _after_death(
    policy: int, month: int, book: Book, terms: Terms, annuity: float
) -> tuple[float, float]:
    """What is left of an instalment once the first life has died: for certain, and to a second."""
    if month < book.guarantee_end[policy] + terms.annuity_lag:
        return annuity, 0.0
    return 0.0, annuity * book.reversion_share[policy]


@lean_part
def _fill_savings(policy: int, book: Book, basis: Basis, terms: Terms, out: Schedule) -> float:
    """Make the policy paid up at its boundary, add bonuses, and value surrenders.

    Returns what the benefit at maturity is multiplied by.
    """
    start, last, boundary = book.start[policy], book.remaining[policy], book.boundary[policy]
    paid_up, scale = 1.0, 1.0
    for time in range(max(start, 0), last + 1):
        price, bonus = out.cover_price[time], _bonus_share(policy, book, time)
        if time > max(start, 0):
            out.on_death[time - 1] *= paid_up + bonus
        if time == boundary and price > 0:
            paid_up = out.reserve[time] / price
        own = paid_up * price if time >= boundary else out.reserve[time]
        out.reserve[time] = own + bonus * price if time > start else 0.0
        out.on_surrender[time] = out.reserve[time] * basis.surrender_share[max(time - start - 1, 0)]
        out.annuity[time] *= paid_up
        scale = paid_up + bonus
    if terms.at_maturity:
        out.on_surrender[last] = out.reserve[last]
    return scale


@lean_helper
def _bonus_share(policy: int, book: Book, time: int) -> float:
    """Bonuses over the sum assured. A year's bonus accrues evenly through it."""
    bonus = book.declared_bonus[policy]
    if book.bonuses.shape[1]:
        before, after = book.bonuses[policy, time // 12], book.bonuses[policy, time // 12 + 1]
        bonus += before + (after - before) * (time % 12) / 12
    return float(bonus / book.sum_assured[policy]) if bonus else 0.0


@lean_part
def _keep_risk_only(policy: int, book: Book, basis: Basis, terms: Terms, out: Schedule) -> None:
    """A risk premium treaty pays the sum at risk, for a share of the expected cost of that."""
    deaths, last = basis.deaths[book.life[policy]], book.remaining[policy]
    for month in range(max(book.start[policy], 0), last):
        at_risk = max(out.on_death[month] - out.reserve[month + 1], 0.0)
        premium = terms.risk_premium_rate * deaths[(book.age[policy] + month) // 12] * at_risk
        out.on_death[month], out.premium[month] = at_risk, -premium
        out.commission[month] = premium * basis.commission_rate[month - book.start[policy]]
    fill(out.on_surrender[: last + 1], 0.0)
