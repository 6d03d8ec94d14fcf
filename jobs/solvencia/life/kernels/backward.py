"""The backward sweep of policies that are either in force or gone: all shocks at once."""

from solvencia.compiled import lean_helper, lean_kernel
from solvencia.life import layout as at
from solvencia.life.kernels.schedule import fill_schedule
from solvencia.life.layout import Basis, Book, Schedule, Shocks, Stressed, Terms


@lean_kernel
def stress(
    book: Book, basis: Basis, terms: Terms, shocks: Shocks, pays: Schedule, out: Stressed
) -> None:
    """`out` must be zero."""
    for policy in range(len(book.policies)):
        maturity = fill_schedule(policy, book, basis, terms, pays)
        _sweep(policy, maturity, book, basis, terms, shocks, pays, out)
        if book.start[policy] < 0:
            out.on_event[policy] = pays.on_death[0]


@lean_helper
def _sweep(
    policy: int,
    maturity: float,
    book: Book,
    basis: Basis,
    terms: Terms,
    shocks: Shocks,
    pays: Schedule,
    out: Stressed,
) -> None:
    start, last, life = book.start[policy], book.remaining[policy], book.life[policy]
    annuities = pays.annuity[last]
    base = maturity + annuities
    mortality = longevity = catastrophe = lapse_up = lapse_down = rates_up = rates_down = base
    expenses = inflated = 0.0
    if last % 12 == 0:
        out.changes[policy, last // 12, 0, at.BEST_ESTIMATE] = base
        out.changes[policy, last // 12, 0, at.REVISION] = shocks.revision * annuities
    for month in range(last - 1, -1, -1):
        q = more_q = fewer_q = sudden_q = w = more_w = fewer_w = now = expense = annuity = 0.0
        if month >= start:
            age = max(book.age[policy] + month, 0) // 12
            q, more_q = basis.deaths[life, age], shocks.more_deaths[life, age]
            fewer_q, sudden_q = shocks.fewer_deaths[life, age], shocks.catastrophe_deaths[life, age]
            expense, annuity = pays.expense[month], pays.annuity[month]
            now = pays.premium[month] + pays.commission[month] + expense + annuity
            if month < book.lapse_end[policy]:
                w, more_w = basis.lapses[month - start], shocks.more_lapses[month - start]
                fewer_w = shocks.fewer_lapses[month - start]
        v, v_up, v_down = (
            basis.discount[month],
            shocks.discount_up[month],
            shocks.discount_down[month],
        )
        h, h_up, h_down = (v, v_up, v_down) if terms.claim_lag else (1.0, 1.0, 1.0)
        death, cash = pays.on_death[month], pays.on_surrender[month + 1]

        base = now + _after(base, q, w, death, cash, h, v)
        mortality = now + _after(mortality, more_q, w, death, cash, h, v)
        longevity = now + _after(longevity, fewer_q, w, death, cash, h, v)
        catastrophe = now + _after(catastrophe, sudden_q, w, death, cash, h, v)
        lapse_up = now + _after(lapse_up, q, more_w, death, cash, h, v)
        lapse_down = now + _after(lapse_down, q, fewer_w, death, cash, h, v)
        rates_up = now + _after(rates_up, q, w, death, cash, h_up, v_up)
        rates_down = now + _after(rates_down, q, w, death, cash, h_down, v_down)
        staying = v * ((1.0 - q) * (1.0 - w))
        expenses = expense + staying * expenses
        inflated = expense + staying * shocks.extra_inflation * inflated
        annuities = annuity + staying * annuities

        if month % 12 == 0:
            changes = out.changes[policy, month // 12, 0]
            changes[at.BEST_ESTIMATE] = base
            changes[at.MORTALITY] = mortality - base
            changes[at.LONGEVITY] = longevity - base
            changes[at.EXPENSE] = (1.0 + shocks.expense_rise) * inflated - expenses
            changes[at.REVISION] = shocks.revision * annuities
            changes[at.LAPSE_UP] = lapse_up - base
            changes[at.LAPSE_DOWN] = lapse_down - base
            if month < book.lapse_end[policy]:
                leaving = pays.on_surrender[month] if month > start else 0.0
                changes[at.MASS_LAPSE] = shocks.mass_lapse * (leaving - base)
            changes[at.CATASTROPHE] = catastrophe - base
            # The catastrophe lasts twelve months, so each earlier year starts from the base again.
            catastrophe = base
    out.interest[policy, 0], out.interest[policy, 1] = rates_up - base, rates_down - base


@lean_helper
def _after(
    later: float, q: float, w: float, death: float, cash: float, h: float, v: float
) -> float:
    """The month's claims, discounted by `h`, and the provision for those who stay, by `v`."""
    return h * (q * death + (1.0 - q) * w * cash) + v * ((1.0 - q) * (1.0 - w)) * later
