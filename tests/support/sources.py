"""Moves the small group's tables to sources."""

import json

import psycopg

from tests.support.workspace import DAY

COLUMNS = {
    **dict.fromkeys(("policy_id", "product", "sex"), "text"),
    **dict.fromkeys(("birth_date", "start_date", "maturity_date"), "date"),
    **dict.fromkeys(("sum_assured", "annual_premium", "annual_annuity"), "numeric(14, 3)"),
    "currency": "text",
}
POLICY_QUERY = (
    f"select {', '.join(COLUMNS)} from policies "
    "where as_of = :date and company = :entity order by 1"
)


def add_source(group, table, **terms):
    lines = "".join(f"{key} = {json.dumps(value)}\n" for key, value in terms.items())
    group.append("solvencia.toml", f'[[sources]]\ntable = "{table}"\n{lines}')


def policies_into(address, group):
    """With rows of another date and another company, which the query must leave out."""
    file, columns = group.path("vita/policies.csv"), ", ".join(COLUMNS)
    declared = ", ".join(f"{name} {kind}" for name, kind in COLUMNS.items())
    with psycopg.connect(address) as connection:
        connection.execute(
            "drop table if exists policies, closed; create table closed (as_of date);"
            f"create table policies ({declared}, as_of date default '{DAY}', "
            "company text default 'vita')"
        )
        with connection.cursor().copy(f"copy policies ({columns}) from stdin csv header") as copy:
            copy.write(file.read_text())
        for others in ("as_of - 92, company", "as_of, 'other'"):
            connection.execute(f"insert into policies select {columns}, {others} from policies")
    file.unlink()
