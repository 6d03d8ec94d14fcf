"""A group small enough to work by hand: `vita` (life, EUR) and `danni` (non-life, USD)."""

import csv
import io
import json
import shutil
from dataclasses import dataclass
from pathlib import Path

from tests.support import solvencia
from tests.support.slow_policy import SlowPolicy

DAY = "2025-12-31"

SETTINGS = """\
[group]
currency = "EUR"

[subsidiaries.vita]
kind = "life"
currency = "EUR"

[subsidiaries.danni]
kind = "non_life"
currency = "USD"

[reserving]
replicates = 500

[engine]
kind = "local"
"""

ASSETS = (
    "asset_id,kind,currency,market_value,issuer_country,credit_quality_step,equity_type,"
    "nominal,coupon_rate,coupons_per_year,maturity_date\n"
)

# Cumulative paid, in millions: 100, 150, 180, 189 / 110, 176, 198 / 120, 168 / 130.
PAYMENTS = [[100, 50, 30, 9], [110, 66, 22], [120, 48], [130]]

FILES = {
    "market/curves.csv": "date,currency,maturity,rate\n"
    + "".join(
        f"{DAY},{currency},{maturity},{rate}\n"
        for currency, rate in (("EUR", 0.02), ("USD", 0.04))
        for maturity in range(1, 151)
    ),
    "market/exchange_rates.csv": f"date,currency,per_euro\n{DAY},USD,1.25\n",
    "market/symmetric_adjustment.csv": f"date,adjustment\n{DAY},0.02\n",
    "mortality.csv": "table,age,q\n"
    + "".join(f"flat,{age},{0.01 if age < 100 else 1}\n" for age in range(20, 101)),
    "products.csv": (
        "product,kind,female_mortality,male_mortality,mortality_multiplier,payments_per_year,"
        "expense_per_policy,expense_inflation,commission_rate,technical_rate\n"
        "cover,term,flat,flat,1,1,40,0.02,0.1,\n"
        "saving,endowment,flat,flat,1,12,60,0.02,0.02,0.025\n"
        "pension,annuity,flat,flat,0.9,12,50,0.02,0,\n"
    ),
    "lapses.csv": (
        "product,policy_year,lapse_rate,surrender_share\n"
        "cover,1,0.1,\ncover,2,0.05,\nsaving,1,0.04,0.95\n"
    ),
    "segments.csv": (
        "segment,line,loss_ratio,administration_ratio,acquisition_ratio,claims_handling_ratio\n"
        "motor,motor_liability,0.7,0.1,0.15,0.05\n"
    ),
    "vita/policies.csv": (
        "policy_id,product,sex,birth_date,start_date,maturity_date,sum_assured,annual_premium,"
        "annual_annuity,currency\n"
        "001,cover,F,1980-01-01,2020-01-01,2035-01-01,50000000,700000,,\n"
        "002,saving,M,1975-07-01,2016-04-01,2036-04-01,80000000,3600000,,\n"
        "003,pension,F,1950-01-01,2015-01-01,,,,2000000,\n"
    ),
    "vita/life_premiums.csv": (
        "product,earned_last_year,earned_prior_year\n"
        "cover,700000,700000\nsaving,3600000,3600000\npension,0,0\n"
    ),
    "vita/assets.csv": ASSETS
    + "B1,government_bond,EUR,80000000,DE,0,,80000000,0.02,1,2030-12-31\n"
    + "E1,equity,EUR,10000000,,,type1,,,,\n"
    + "C1,cash,EUR,5000000,,,,,,,\n",
    "danni/claims.csv": "claim_id,segment,accident_date,payment_date,amount\n"
    + "".join(
        f"K{origin},motor,{2022 + origin}-03-01,{2022 + origin + lag}-09-01,{amount}000000\n"
        for origin, row in enumerate(PAYMENTS)
        for lag, amount in enumerate(row)
    ),
    "danni/premiums.csv": (
        "segment,earned_prior_year,earned_last_year,earned_next_year,earned_later,"
        "written_last_year,unearned_premium,future_premium\n"
        "motor,240000000,300000000,320000000,10000000,310000000,100000000,20000000\n"
    ),
    "danni/assets.csv": ASSETS
    + "B1,corporate_bond,USD,300000000,,2,,350000000,0,1,2029-12-31\n"
    + "E1,equity,EUR,24000000,,,type2,,,,\n"
    + "P1,property,USD,40000000,,,,,,,\n"
    + "C1,cash,USD,150000000,,,,,,,\n",
    "danni/catastrophe_exposures.csv": "scenario,segment,count\nmotor,motor,90000\n",
    "danni/balance_items.csv": (
        "item,amount,currency\n"
        "payables,12000000,\nsubordinated_tier2,20000000,\nforeseeable_dividends,5000000,\n"
    ),
}


# vita's policies again, typed in for the slow projection.
Q = dict.fromkeys(range(20, 100), 0.01) | {100: 1}
LIFE_POLICIES = [
    SlowPolicy(
        "term",
        46 * 12,
        72,
        180,
        Q,
        50e6,
        700e3,
        frequency=1,
        expense=40,
        inflation=0.02,
        commission=0.1,
        lapses=[0.1, 0.05],
    ),
    SlowPolicy(
        "endowment",
        50 * 12 + 6,
        117,
        240,
        Q,
        80e6,
        3.6e6,
        expense=60,
        inflation=0.02,
        commission=0.02,
        lapses=[0.04],
        shares=[0.95],
        technical_rate=0.025,
    ),
    SlowPolicy(
        "annuity", 76 * 12, 132, None, Q, annuity=2e6, multiplier=0.9, expense=50, inflation=0.02
    ),
]


def as_csv(rows):
    """Of dictionaries, each of which may lack some of the columns."""
    text = io.StringIO()
    writer = csv.DictWriter(
        text, list({name: None for row in rows for name in row}), lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


@dataclass(frozen=True)
class SmallGroup:
    folder: Path

    @classmethod
    def write(cls, folder):
        group = cls(folder)
        for name, text in {"solvencia.toml": SETTINGS, **FILES}.items():
            group.put(name, text)
        return group

    def copy(self, folder):
        return SmallGroup(shutil.copytree(self.folder, folder))

    def path(self, name):
        if name == "solvencia.toml":
            return self.folder / name
        return self.folder / (f"inputs/{DAY}" if "/" in name else "assumptions") / name

    def put(self, name, text):
        self.path(name).parent.mkdir(parents=True, exist_ok=True)
        self.path(name).write_text(text)

    def edit(self, name, old, new):
        text = self.path(name).read_text()
        assert old in text
        self.put(name, text.replace(old, new))

    def append(self, name, text):
        self.put(name, self.path(name).read_text() + text)

    def add_columns(self, name, **columns):
        rows = list(csv.DictReader(self.path(name).read_text().splitlines()))
        self.put(
            name,
            as_csv([row | {k: v[at] for k, v in columns.items()} for at, row in enumerate(rows)]),
        )

    def ready_for_2027(self):
        """With what those rules need besides. The curves are at their UFR, so they stay flat."""
        self.edit("market/curves.csv", "rate\n", "rate,ufr\n")
        for rate in ("0.02", "0.04"):
            self.edit("market/curves.csv", f",{rate}\n", f",{rate},{rate}\n")
        self.put(
            "market/liquid_rates.csv",
            "date,currency,maturity,instrument,rate,credit_risk_adjustment,weight\n"
            f"{DAY},EUR,15,swap,0.021,0.001,\n{DAY},EUR,20,swap,0.021,0.001,1\n"
            f"{DAY},USD,25,zero,0.04,0,\n{DAY},USD,30,zero,0.04,0,1\n",
        )
        amounts = "[rules.2027]\nmotor_floor = 8_000_000\nmotor_per_vehicle = 65_000\n"
        self.edit("solvencia.toml", "[reserving]", f"{amounts}\n[reserving]")

    def add_night(self, day, rate=0.02, **levels):
        """Market data of a later day. Indices stood at 100 at the close, and spreads at 1%."""
        folder = self.folder / "inputs" / day / "market"
        folder.mkdir(parents=True)
        for name in ("curves.csv", "exchange_rates.csv"):
            text = FILES[f"market/{name}"].replace(DAY, day)
            (folder / name).write_text(text.replace(",0.02\n", f",{rate}\n"))
        before = {"equity": 100, "property": 100, "spreads": 0.01}
        rows = [
            {"date": dated, "index": name, "level": level}
            for dated, own in ((DAY, before), (day, before | levels))
            for name, level in own.items()
        ]
        (folder / "indices.csv").write_text(as_csv(rows))
        return folder

    def deliver_again(self, day):
        """The same files for a later day, with a waiver for curves that have not moved."""
        folder = shutil.copytree(self.folder / "inputs" / DAY, self.folder / "inputs" / day)
        for path in (folder / "market").iterdir():
            path.write_text(path.read_text().replace(DAY, day))
        terms = {"author": "Actuary", "reason": "As they were", "expires": day, "max_amount": 300}
        self.put("waivers.csv", as_csv([{"check": "curves.stale", **terms}]))
        return folder

    def status(self, *arguments):
        result = self.command("status", "--format", "json", *arguments)
        found = {each["entity"]: each for each in json.loads(result.stdout)}
        assert result.exit_code == any(each["problems"] for each in found.values())
        return found

    def set(self, entity, *settings):
        self.edit(
            "solvencia.toml",
            f"[subsidiaries.{entity}]\n",
            "\n".join([f"[subsidiaries.{entity}]", *settings, ""]),
        )

    def refusal(self, *arguments):
        result = self.command(*arguments)
        assert result.exit_code == 3, result.output
        return result.stderr

    def no_catastrophes(self, entity, **scenarios):
        """Declares, by segment, that it has no exposure to these scenarios."""
        rows = [f"{each},{name},0\n" for name, own in scenarios.items() for each in own.split()]
        self.put(
            f"{entity}/catastrophe_exposures.csv", "scenario,segment,sum_insured\n" + "".join(rows)
        )

    def command(self, *arguments):
        return solvencia(*arguments, "-w", self.folder)

    def close(self, *arguments):
        result = self.command("run", *arguments)
        assert result.exit_code == 0, result.output
        return result

    def show(self, table, *arguments):
        result = self.command("show", table, "--format", "json", *arguments)
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    def by(self, table, key, entity):
        return {row[key]: row for row in self.show(table, "--entity", entity)}

    def calculated(self, entity, *arguments):
        """The steps of the entity's current run that were not reused."""
        steps = self.show("steps", "--entity", entity, *arguments)
        return {step["step"] for step in steps if step["source_run_id"] == step["run_id"]}
