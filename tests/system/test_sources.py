"""PostgreSQL and S3 as sources."""

from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from solvencia.lake.s3 import bucket_and_key
from tests.support.sources import POLICY_QUERY, add_source, policies_into


@pytest.fixture
def queried(closed, postgresql, monkeypatch):
    policies_into(postgresql, closed)
    monkeypatch.setenv("POLICY_DB", postgresql)
    closed.append("solvencia.toml", "[pull]\nretries = 1\ntimeout_seconds = 2\n")
    return closed


def test_a_query_gives_what_the_file_gave_and_is_reused(queried, postgresql):
    before = queried.show("solvency")[0]["scr"]
    ready = "select count(*) from closed where as_of = :date"
    add_source(queried, "policies", query=POLICY_QUERY, database_env="POLICY_DB", ready_query=ready)
    assert "ready_query of policies says not yet" in queried.command("check").stderr
    with psycopg.connect(postgresql) as connection:
        connection.execute("insert into closed values ('2025-12-31')")
    queried.close("--entity", "vita")
    assert queried.show("solvency")[0]["scr"] == before
    assert [row["policy_id"] for row in queried.show("policy_values")] == ["001", "002", "003"]
    queried.close("--entity", "vita")
    assert queried.calculated("vita") == set()


def test_a_column_that_is_blank_for_a_whole_batch_is_still_read(queried):
    query = (
        "select n as policy_id, product, sex, birth_date, start_date, maturity_date, sum_assured, "
        "annual_premium, case when n > 60000 then -1.5 end as count "
        "from policies, generate_series(1, 60001) n "
        "where policy_id = '001' and as_of = :date and company = :entity order by n"
    )
    add_source(queried, "policies", query=query, database_env="POLICY_DB")
    assert "sql:POLICY_DB/policies.parquet, row 60001, column count" in queried.refusal("check")


@pytest.mark.parametrize(
    ("query", "status", "message"),
    [
        ("select * from polices", 3, 'relation "polices" does not exist'),
        ("select birth_date::text::int from policies", 3, "failed on a value"),
        ("select * from policies for update", 3, "read-only transaction"),
        ("select * from policies where false", 1, "the query of policies gives no rows"),
        ("select pg_sleep(9)", 1, "could not be pulled in 2 tries"),
        ("select 1", 1, "password authentication failed"),
    ],
)
def test_a_query_that_fails_says_why_and_shows_no_secret(
    queried, postgresql, monkeypatch, query, status, message
):
    if "password" in message:
        monkeypatch.setenv("POLICY_DB", postgresql.replace("pg-hush", "wrong-hush"))
    add_source(queried, "policies", query=query, database_env="POLICY_DB")
    result = queried.command("check", "--entity", "vita")
    assert (result.exit_code, message in result.stderr) == (status, True), result.output
    assert ("hush" in result.stderr, "1980" in result.stderr) == (False, False)


def test_a_file_is_found_on_the_second_page_of_a_listing(group, servers, s3):
    client, (bucket, prefix), claims = (
        servers.s3_client(),
        bucket_and_key(s3),
        group.path("danni/claims.csv"),
    )

    def put(name, content=b""):
        client.put_object(Bucket=bucket, Key=f"{prefix}/2025-12-31/{name}", Body=content)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(put, (f"a{number}" for number in range(1_001))))
    put("claims.csv", claims.read_bytes())
    claims.unlink()
    add_source(group, "claims", s3=f"{s3}/{{date}}", marker="done")
    assert "the marker done is missing" in group.command("check", "--entity", "danni").stderr
    put("done")
    group.close("--entity", "danni")
    assert (
        group.by("run_inputs", "name", "danni")["claims"]["source"] == f"{s3}/2025-12-31/claims.csv"
    )
