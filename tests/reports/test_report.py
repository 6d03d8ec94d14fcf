"""The report as Chromium shows it, against the lake as `show` prints it."""

import json
import re
import shutil
from collections import defaultdict

import pytest
from playwright.sync_api import sync_playwright
from pytest import approx

from solvencia.reports.html import page as report_page
from tests.support import examples
from tests.support.internal_model import switch_on
from tests.support.workspace import DAY, SmallGroup, as_csv

pytestmark = pytest.mark.browser

LATER = "2026-12-31"
ENTITIES = ("group", "vita", "danni")
GROUP = "</title><script>console.error(1)</script> & Co"
VITA = "=1+1"
DANNI = '"><img src=x> 保険 {{ 7*7 }}'
SEGMENT = "$a_1$ <b>&amp;保"
REASON = "</td><script>console.error(2)</script>"
SIGNED = {"author": "<i>Ann</i>", "reason": REASON, "expires": LATER}
# Its birth date cannot be read, so it is set aside under a waiver.
SECRET_POLICY = "P-SECRET,cover,F,1980-02-30,2020-01-01,2035-01-01,7654321,100000,,\n"


def write_two_closes(folder):
    """By the second, vita has lost on its shares, and danni has a supplied charge."""
    group = switch_on(SmallGroup.write(folder))
    group.ready_for_2027()
    group.edit("solvencia.toml", "[group]\n", f"[group]\nname = '{GROUP}'\n")
    group.set("vita", f"name = '{VITA}'")
    group.set("danni", f"name = '{DANNI}'")
    group.append(
        "solvencia.toml", "[limits]\nscr_ratio = 1.05\n[limits.entities.danni]\nscr_ratio = 9\n"
    )
    group.append("danni/assets.csv", "B2,government_bond,USD,3e8,DE,0,,3e8,0.04,1,2030-12-31\n")
    for name in ("segments.csv", "danni/premiums.csv"):
        group.edit(name, "\nmotor,", f"\n{SEGMENT},")
    for name in ("danni/claims.csv", "danni/catastrophe_exposures.csv"):
        group.edit(name, ",motor,", f",{SEGMENT},")
    group.close()

    later = group.deliver_again(LATER)
    group.path("waivers.csv").unlink()
    curves, claims = later / "market/curves.csv", later / "danni/claims.csv"
    curves.write_text(curves.read_text().replace(",0.02,", ",0.021,").replace(",0.04,", ",0.041,"))
    paid = enumerate((1, 12, 20, 70, 140))
    rows = (f"K{at},{SEGMENT},{2022 + at}-03-01,2026-09-01,{each}000000\n" for at, each in paid)
    claims.write_text(claims.read_text() + "".join(rows))
    assets, policies = later / "vita/assets.csv", later / "vita/policies.csv"
    assets.write_text(assets.read_text().replace("equity,EUR,10000000", "equity,EUR,8000000"))
    policies.write_text(policies.read_text() + SECRET_POLICY)
    waiver = {"check": "policies.birth_date.readable", "max_rows": 1, "gross_up": "amount"}
    (later / "vita/waivers.csv").write_text(as_csv([waiver | SIGNED]))
    charge = {"kind": "charge", "target": "market.property", "amount": 12_000_000}
    (later / "danni/supplied.csv").write_text(as_csv([charge | SIGNED]))
    group.close()
    group.close("--rules", "2027")
    return group


@pytest.fixture(scope="module")
def twice(tmp_path_factory):
    return write_two_closes(tmp_path_factory.mktemp("report") / "workspace")


@pytest.fixture
def changing(twice, tmp_path):
    return twice.copy(tmp_path / "workspace")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


class Report:
    """Writes a report and opens it. Any message on the console or request fails the test."""

    def __init__(self, browser, group, *arguments):
        result = group.command("report", *arguments)
        assert result.exit_code == 0, result.output
        self.path, self.stderr = group.folder / result.stdout.strip(), result.stderr
        self.page, messages, requests = browser.new_page(), [], []
        self.page.on("console", lambda message: messages.append(message.text))
        self.page.on("pageerror", messages.append)
        self.page.on("request", lambda request: requests.append(request.url))
        self.page.set_viewport_size({"width": 1280, "height": 800})
        self.page.goto(self.path.as_uri(), wait_until="networkidle")
        assert (messages, requests) == ([], [self.page.url])

    def text(self, selector):
        return self.page.locator(selector).inner_text()

    def texts(self, selector):
        return self.page.locator(selector).all_text_contents()

    def rows(self, selector):
        return self.page.locator(selector).evaluate_all(
            "rows => rows.map(row => [...row.children].map(cell => cell.textContent))"
        )

    def table(self, section, entity, title):
        """Each row's cells by its name, less the mark of a supplied figure."""
        rows = self.rows(f"#{section}-of-{entity} table[aria-label^='{title}'] tbody tr")
        assert rows
        return {name.removesuffix("†"): cells for name, *cells in rows}

    def sections(self, entity):
        found = self.page.locator(f"#of-{entity} section").evaluate_all("all => all.map(e => e.id)")
        return [each.partition("-of-")[0] for each in found]

    def unit(self, entity):
        title = self.texts(f"#balance-sheet-of-{entity} h4")[0]
        return {"million": 1e6, "thousand": 1e3}[title.split()[-1]]


@pytest.fixture(scope="module")
def report(browser, twice):
    return Report(browser, twice)


def assert_shown(cells, values, unit=0.01):
    """Each cell is its value in that unit, to the last digit that it shows."""
    for cell, value in zip(cells, values, strict=True):
        digits = re.sub(r"[^\d.-]", "", cell.replace("\N{MINUS SIGN}", "-"))
        half = 0.5 * 10 ** -len(digits.partition(".")[2])
        assert abs(float(digits) - value / unit) <= half + 1e-9, (cell, value)


def headlines(group, *arguments):
    return {row["entity"]: row for row in group.show("solvency", *arguments)}


def test_the_first_screen_has_the_groups_position(report, twice):
    now, then = headlines(twice), headlines(twice, "--date", DAY)
    change = {name: now[name]["scr_ratio"] - then[name]["scr_ratio"] for name in ENTITIES}
    assert report.path == twice.folder / "reports" / LATER / "report.html"
    assert_shown(report.texts("#headline strong"), [now["group"]["scr_ratio"]])
    verdict, since = report.texts(".ratio p > *")
    assert verdict == "Above the limit of 105%"
    assert since.endswith(" pts since 31 December 2025")
    assert_shown([since.split()[0]], [change["group"]])
    funds, scr, *ratios = report.texts("#headline dd b")
    assert_shown([funds, scr], [now["group"][e] for e in ("eligible_own_funds_scr", "scr")], 1e6)
    under_2027 = headlines(twice, "--rules", "2027")["group"]["scr_ratio"]
    assert_shown(ratios, [now["group"]["mcr_ratio"], under_2027])

    first, second = report.rows("#members tbody tr")
    assert [first[0], second[0]] == [DANNI, VITA]
    assert_shown(first[2:], [now["danni"]["scr_ratio"], 9, change["danni"]])
    assert_shown(second[2:], [now["vita"]["scr_ratio"], 1.05, change["vita"]])
    box = report.page.locator("#summary").bounding_box()
    assert box["y"] + box["height"] <= 800


def test_without_diff_the_reasons_are_own_funds_and_the_scr(report, twice):
    now, then = headlines(twice)["group"], headlines(twice, "--date", DAY)["group"]
    of_funds = (now["eligible_own_funds_scr"] - then["eligible_own_funds_scr"]) / then["scr"]
    shown = {text.split()[0]: effect for effect, text in report.rows("#reasons li")}
    assert_shown(
        [shown["Own"], shown["The"]], [of_funds, now["scr_ratio"] - then["scr_ratio"] - of_funds]
    )


def test_what_needs_attention_is_listed_once_with_breaches_first(report, twice):
    titles = report.texts("#attention li > b")
    assert titles[:3] == ["Limit breached.", "1 waiver.", "1 supplied figure."]
    assert (titles[-1], report.text("#state")) == ("Not signed.", "Draft")
    ratio = headlines(twice)["danni"]["scr_ratio"]
    assert report.texts("#attention .grave") == [
        f"Limit breached. {DANNI}: the SCR ratio is {ratio:.1%}, and its limit 900.0%."
    ]


@pytest.mark.parametrize("entity", ENTITIES)
def test_the_balance_sheet_and_provisions_are_the_lakes(report, twice, entity):
    unit, sides = report.unit(entity), defaultdict(lambda: [0, 0])
    for at, day in enumerate((DAY, LATER)):
        for row in twice.show("balance_sheet", "--entity", entity, "--date", day):
            sides[row["side"]][at] += row["amount"]
            sides[row["item"]][at] += row["amount"]
    shown = report.table("balance-sheet", entity, "Assets")
    shown |= report.table("balance-sheet", entity, "Liabilities")
    for name, key in {
        "Equity": "equity",
        "Total assets": "assets",
        "Risk margin": "risk_margin",
        "Total liabilities": "liabilities",
        "Excess of assets over liabilities": "excess",
    }.items():
        then, now = sides[key]
        assert_shown(shown[name], [then, now, now - then], unit)

    row = headlines(twice)[entity]
    eligible = row["eligible_own_funds_scr"], row["eligible_own_funds_mcr"]
    assert_shown(report.table("balance-sheet", entity, "Own funds")["Total"][1:], eligible, unit)
    lines, margins = report.table("provisions", entity, "By line"), row["risk_margin"]
    expected = row["best_estimate"], margins, row["best_estimate"] + margins
    assert_shown(lines["Total"][:3], expected, unit)
    line = "other_life" if entity == "vita" else "motor_liability"
    own = [e for e in twice.show("best_estimate", "--entity", entity) if e["line"] == line]
    gross, margin = sum(e["gross"] for e in own), twice.by("risk_margin", "line", entity)[line]
    ceded = sum(each["recoverable"] for each in own)
    expected = gross, margin["amount"], gross + margin["amount"], ceded, gross - ceded
    assert_shown(lines[line.replace("_", " ").capitalize()], expected, unit)


@pytest.mark.parametrize("entity", ENTITIES)
def test_the_tree_has_every_charge_and_the_waterfall_ends_at_the_scr(report, twice, entity):
    unit, modules = report.unit(entity), twice.by("scr", "module", entity)
    charged = [e for e in modules.values() if e["gross"] or e["net"]]
    totals = [modules["bscr"], modules["operational"], modules["scr"]]
    in_order = [*(each for each in charged if each not in totals), *totals]
    lines = report.rows(f"#scr-of-{entity} .line:not(.head)")
    for (name, *cells), row in zip(lines, in_order, strict=True):
        assert_shown(cells, [row["gross"], row["net"]], unit)
        assert name.endswith("†") == (row["status"] == "supplied")

    texts = report.texts(f"#scr-of-{entity} svg text")
    drawn = dict(zip(texts[: len(texts) // 2], texts[len(texts) // 2 :], strict=True))
    risks = sum(modules[e]["gross"] for e in ("market", "default", "life", "health", "non_life"))
    gross = [modules[each]["gross"] for each in ("market", "bscr", "scr")]
    names = "Market", "Basic SCR", "SCR", "Diversification"
    assert_shown([drawn[each] for each in names], [*gross, gross[1] - risks], unit)


def test_the_bars_of_the_waterfall_are_to_scale(report, twice):
    modules = twice.by("scr", "module", "group")
    bars = report.page.locator("#scr-of-group svg path[style^='fill: #']").evaluate_all(
        "all => all.map(each => [each.getBBox().x, each.getBBox().width])"
    )
    (start, market), (second, _), (last, scr) = bars[0], bars[1], bars[-1]
    # Places are cut to tenths of a point.
    assert (second, last) == approx((start + market, start), abs=0.11)
    assert market == approx(scr * modules["market"]["gross"] / modules["scr"]["gross"], abs=0.2)


def test_reserves_gaps_and_the_model_are_the_lakes(report, twice):
    unit, rows = report.unit("danni"), twice.show("reserve_distribution", "--entity", "danni")
    own = {
        (each["measure"], each["level"]): each["amount"]
        for each in rows
        if (each["segment"], each["method"], each["view"]) == (SEGMENT, "bootstrap", "ultimate")
    }
    keys = ("mean", None), ("std_error", None), ("var", 0.75), ("var", 0.95), ("var", 0.995)
    shown = report.table("reserves", "danni", "Distribution")[SEGMENT]
    assert_shown(shown[:5], [own[each] for each in keys], unit)
    mack = {(e["view"], e["measure"]): e["amount"] for e in rows if e["method"] == "mack"}
    errors = [mack[e, "std_error"] / mack["ultimate", "mean"] for e in ("ultimate", "one_year")]
    assert_shown(report.table("reserves", "danni", "Diagnostics")[SEGMENT][1:3], errors)

    gaps = twice.show("cash_flow_gaps", "--entity", "group")
    band = [sum(e[name] for e in gaps if 3 <= e["year"] <= 5) for name in ("inflows", "outgo")]
    so_far = sum(each["gap"] for each in gaps if each["year"] <= 5)
    shown = report.table("cash-flows", "group", "Gaps")["Years 3 to 5"]
    assert_shown(shown, [*band, band[0] - band[1], so_far], 1e6)

    measures = twice.by("economic_capital", "measure", "group")
    shown, var = report.table("model", "group", "Loss"), measures["var_995"]
    amount, interval = shown["Model: VaR at 99.5%"]
    assert_shown(
        [amount, *interval.split(" to ")], [var["amount"], var["lower"], var["upper"]], 1e6
    )
    assert_shown(shown["Standard formula"][:1], [measures["standard_formula"]["amount"]], 1e6)


@pytest.mark.parametrize("entity", ENTITIES)
def test_the_comparisons_are_of_the_right_runs(report, twice, entity):
    now = headlines(twice)[entity]
    for section, earlier, later in (
        ("change", headlines(twice, "--date", DAY)[entity], now),
        ("rules", now, headlines(twice, "--rules", "2027")[entity]),
    ):
        shown = report.table(section, entity, "Headlines")
        for name, column, unit in (
            ("Risk margin", "risk_margin", report.unit(entity)),
            ("SCR", "scr", report.unit(entity)),
            ("SCR ratio", "scr_ratio", 0.01),
        ):
            values = earlier[column], later[column], later[column] - earlier[column]
            assert_shown(shown[name], values, unit)
        assert earlier["run_id"] in report.text("#runs")
        assert later["run_id"] in report.text("#runs")
    assert "the same input files and settings" in report.text(f"#rules-of-{entity}")


def test_names_stay_text(report):
    assert report.text("h1") == GROUP
    assert report.page.title().startswith(GROUP)
    assert report.texts("article h2")[:3] == [GROUP, VITA, DANNI]
    assert SEGMENT in report.texts("#reserves-of-danni svg text")
    for entity, title in (("vita", "Waivers"), ("danni", "Supplied")):
        rows = report.rows(f"#quality-of-{entity} table[aria-label^='{title}'] tbody tr")
        assert any({REASON, SIGNED["author"]} <= set(row) for row in rows)
    assert report.page.locator("script, img, table i:not(.gauge i), svg b").count() == 0


def test_nothing_of_one_policy_is_in_it(report, twice):
    assert 7_654_321 in [row["delivered_amount"] for row in twice.show("waived_checks")]
    assert "7,654,321" not in json.dumps(twice.show("notes"))
    assert not re.search("P-SECRET|7,?654,?321|1980-02-30", report.path.read_text())
    (row,) = (e for e in report.rows("#quality-of-vita [aria-label=Waivers] tr") if REASON in e)
    assert row[-3:] == ["Grossing up", "1", "withheld"]


def test_every_link_leads_to_one_place(report):
    ids = report.page.locator("[id]").evaluate_all("all => all.map(each => each.id)")
    links = re.findall(r'(?:href="|url\()#([^")]+)', report.path.read_text())
    assert len(ids) == len(set(ids))
    assert {"of-vita", "ratios-of-danni"} <= set(links) <= set(ids)


def test_the_tree_opens_on_a_click_and_all_is_open_in_print(browser, twice):
    page = Report(browser, twice, "--entity", "danni").page

    def is_shown(text):
        line = page.locator("#scr-of-danni .line", has_text=text).first
        return line.evaluate("line => line.checkVisibility()")

    assert (is_shown("Market"), is_shown("Interest rate"), is_shown("Motor")) == (1, 0, 0)
    page.locator("#scr-of-danni summary", has_text="Market").click()
    assert (is_shown("Interest rate"), is_shown("Motor")) == (1, 0)
    page.emulate_media(media="print")
    assert is_shown("Motor")


def test_it_fits_a_telephone(browser, report):
    page = browser.new_page()
    page.goto(report.path.as_uri())
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_sections_with_no_data_are_left_out(browser, closed):
    report = Report(browser, closed)
    common = ["ratios", "balance-sheet", "scr", "provisions"]
    assert report.sections("vita") == [*common, "cash-flows", "quality"]
    assert report.sections("danni") == [*common, "reserves", "cash-flows", "quality"]
    assert "No earlier close" in report.text("#reasons")
    assert report.texts("#members td:last-child") == ["\N{EN DASH}"] * 2


def test_an_earlier_date_is_not_compared_with_a_later_one(browser, twice):
    report = Report(browser, twice, "--date", DAY)
    assert report.path == twice.folder / "reports" / DAY / "report.html"
    assert not {"change", "rules"} & set(report.sections("group"))


def test_other_rules_are_marked_and_kept_apart(browser, twice):
    report = Report(browser, twice, "--rules", "2027")
    assert report.path.name == "report-2027-official.html"
    assert "2027 rules, which are not those in force" in report.text("header")
    assert "change" not in report.sections("group")


def test_a_stale_group_and_other_inputs_are_said(browser, changing):
    superseded = headlines(changing)
    assets = changing.folder / "inputs" / LATER / "vita/assets.csv"
    assets.write_text(assets.read_text().replace("cash,EUR,5000000", "cash,EUR,6000000"))
    changing.close("--entity", "vita")
    report = Report(browser, changing)
    assert "group is stale: vita published again" in report.text("#attention")
    assert "warning: group is stale" in report.stderr
    assert "rests on other input files" in report.text("#rules-of-vita")
    assert "rests on the same input files" in report.text("#rules-of-danni")

    changing.close("--entity", "group")
    report = Report(browser, changing, "--entity", "group")
    assert "rests on other input files" in report.text("#rules-of-group")
    assert "2027" not in report.text("#headline")

    report = Report(browser, changing, "--run", superseded["group"]["run_id"])
    assert f"Run {superseded['vita']['run_id']} has been superseded" in report.text("#attention")
    assert_shown(report.texts("#of-vita .title b"), [superseded["vita"]["scr_ratio"]])


def test_the_causes_of_diff_are_drawn(browser, changing):
    result = changing.command("diff")
    assert result.exit_code == 0, result.output
    steps = changing.show("movements", "--entity", "group")
    report = Report(browser, changing, "--entity", "group")
    rows = report.table("change", "group", "By cause").values()
    for cells, step in zip(rows, steps, strict=True):
        assert_shown(
            cells[:3],
            [step["eligible_own_funds_scr"], step["technical_provisions"], step["scr"]],
            1e6,
        )
        assert_shown(cells[3:], [step["scr_ratio"]])
    drawn = report.texts("#change-of-group svg text")
    assert "Markets" in drawn
    assert_shown(drawn[len(steps) :], [each["scr_ratio"] for each in steps])
    causes = sorted((each["scr_ratio"] for each in steps[1:-1]), key=abs, reverse=True)
    assert_shown(report.texts("#reasons li > b"), [*causes[:3], sum(causes[3:])])


def test_a_signature_is_shown(browser, changing):
    assert changing.command("approve", "--by", "<b>Bo", "--entity", "group").exit_code == 0
    report = Report(browser, changing)
    assert report.text("#state").startswith("Approved by <b>Bo, ")
    assert f"approved the figures of {VITA}, {DANNI} yet" in report.text("#attention")
    assert changing.command("approve", "--by", "Cy", "--filed").exit_code == 0
    report = Report(browser, changing, "--entity", "vita")
    assert report.text("#state").startswith("Filed by Cy, ")
    assert "Not signed" not in report.text("#attention")


def test_a_what_if_is_marked_and_set_against_the_official_close(browser, closed):
    asked = "--what-if", "claims=0.1"
    closed.close(*asked)
    report = Report(browser, closed, *asked)
    ratios = [headlines(closed, *each)["group"]["scr_ratio"] for each in ((), asked)]
    assert report.path.name == "report-2019-what_if-claims=0.1.html"
    assert report.text("#banner") == "What-if “claims=0.1”: these are not the official figures."
    assert report.text("#state") == "Not official"
    assert_shown(report.table("change", "group", "Headlines")["SCR ratio"][:2], ratios)
    assert ratios[1] < 1
    assert "Own funds do not cover the SCR" in report.text("#headline")
    assert "SCR not covered" in report.text("#attention")


def test_a_nightly_run_is_marked(browser, closed):
    closed.add_night("2026-01-15", equity=90)
    closed.close("--cycle", "nightly")
    report = Report(browser, closed, "--basis", "nightly")
    assert report.path == closed.folder / "reports/2026-01-15/report-2019-nightly.html"
    assert "indicative figures, on the books of 31 December 2025" in report.text("#banner")


def test_a_group_that_is_not_consolidated_has_no_ratio(browser, group):
    group.append("solvencia.toml", '[subsidiaries.away]\nkind = "life"\ncurrency = "EUR"\n')
    group.set("away", 'delivers = "figures"', 'treatment = "deduction_and_aggregation"')
    group.put("away/solo_figures.csv", *examples("docs/group.md", "csv"))
    group.close("--entity", "away")
    report = Report(browser, group)
    assert "has not been consolidated" in report.text("#headline")
    assert "Nothing is published for vita" in report.text("#attention")
    assert report.rows("#members tbody tr")[0][2] == "200.0%"
    # Its own figures have no modules, and too little for a total.
    assert report.sections("away") == ["ratios", "balance-sheet", "quality"]
    assert "Total liabilities" not in report.table("balance-sheet", "away", "Liabilities")


def test_a_large_groups_members_keep_their_tables(browser, report, twice, monkeypatch, tmp_path):
    monkeypatch.setattr(report_page, "MOST_MEMBERS_IN_FULL", 1)
    abridged = Report(browser, twice, "--output", tmp_path / "board" / "large.html")
    assert abridged.path == tmp_path / "board" / "large.html"
    assert abridged.texts("table") == report.texts("table")
    assert abridged.texts("#of-group figure") == report.texts("#of-group figure")
    assert abridged.texts("#of-danni figure h4") == ["From risks to the SCR, USD million"]


def test_mistakes_write_nothing(closed):
    for arguments, message in (
        (["--output", closed.path("solvencia.toml")], "ends in .html"),
        (["--date", "2020-12-31"], "Nothing is published"),
        (["--entity", "vitta"], "There is no entity"),
    ):
        result = closed.command("report", *arguments)
        assert (result.exit_code, message in result.stderr) == (2, True), result.output
    assert not (closed.folder / "reports").exists()
