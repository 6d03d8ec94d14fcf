"""Status, events, logs, alerts, limits and signatures."""

import email
import email.policy
import json
import os
import ssl
from types import SimpleNamespace

import pytest
import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from prometheus_client.parser import text_string_to_metric_families

from infra.servers import free_port
from tests.support import solvencia

BORN = "1980-01-01"


@pytest.fixture
def watched(closed, web, monkeypatch):
    monkeypatch.setenv("HOOK", f"{web.url}/hooks/hush-hush")
    closed.append("solvencia.toml", '[monitoring]\nwebhook_env = "HOOK"\nmetrics_file = "m.prom"\n')
    return closed


@pytest.fixture
def mailbox(watched, monkeypatch, tmp_path, request):
    """A server that insists on TLS and a login, unless it is asked to be `open`."""
    received, kind = [], getattr(request, "param", "smtp")

    async def keep(_server, _session, envelope):
        received.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def log_in(_server, _session, _envelope, _mechanism, given):
        return AuthResult(success=(given.login, given.password) == (b"close", b"hush@hush"))

    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))
    options = {
        "smtp": {"tls_context": tls, "require_starttls": True, "auth_required": True},
        "smtps": {"ssl_context": tls, "auth_require_tls": False},
        "open": {},
    }[kind]
    handler, place = SimpleNamespace(handle_DATA=keep), ("127.0.0.1", free_port())
    server = Controller(
        handler, *place, server_hostname="localhost", authenticator=log_in, **options
    )
    server.start()
    start = "smtp://" if kind == "open" else f"{kind}://close:hush%40hush@"
    monkeypatch.setenv("MAIL", f"{start}127.0.0.1:{server.port}")
    addresses = 'email_from = "close@example.com"\nemail_to = ["duty@example.com"]\n'
    watched.append("solvencia.toml", f'smtp_env = "MAIL"\n{addresses}')
    yield received
    server.stop()


def test_the_status_of_a_sound_close(closed):
    found = closed.status()
    assert {(each["state"], each["sign_off"]) for each in found.values()} == {
        ("published", "draft")
    }
    stages = {each["stage"]: each for each in found["vita"]["stages"]}
    assert list(stages) == ["pull", "check", "market", "value", "project", "capital", "publish"]
    assert all(each["state"] == "finished" and each["seconds"] > 0 for each in stages.values())
    notes = closed.show("notes", "--entity", "vita")
    warnings = sum(each["level"] == "warning" for each in notes)
    assert sum(each["warnings"] for each in stages.values()) == warnings > 0
    assert found["vita"]["scr_ratio"] == closed.show("solvency")[0]["scr_ratio"]
    assert closed.status("--max-age", "0")["vita"]["problems"] == [
        "No figures are of the last 0 hours."
    ]
    assert "steps_reused" in closed.command("status").stdout


def test_bad_data_is_named_in_the_status_and_the_alerts_but_never_quoted(watched, web, mailbox):
    watched.edit("vita/policies.csv", BORN, "1980-13-01")
    result = solvencia("--log-format", "json", "run", "-w", watched.folder)
    assert result.exit_code == 3
    cause = "vita/policies.csv, row 2, column birth_date"
    lines = [json.loads(each) for each in result.stderr.splitlines()]
    (error,) = (each for each in lines if each["level"] == "error")
    found = watched.status()
    assert (error["run_id"], error["stage"]) == (found["vita"]["run_id"], "check")
    assert [each["state"] for each in found.values()] == ["refused", "published", "published"]
    assert "stale" in found["group"]["problems"][0]

    ((posted,), (mail,)) = web.posted, mailbox
    assert (posted["entity"], posted["event"], mail["To"]) == (
        "vita",
        "refused",
        "duty@example.com",
    )
    for text in (error["message"], found["vita"]["last_error"], posted["text"], mail.get_content()):
        assert cause in text
        assert "1980" not in text
    assert "1980-13-01" in watched.refusal("check")
    assert len(web.posted) == 1


def test_a_warning_quotes_no_claim_or_policy(group):
    group.edit("vita/policies.csv", "2020-01-01", "2027-07-07")
    printed = group.command("check", "--entity", "vita").stderr
    assert "vita/policies.csv, row 2" in printed
    assert "2027-07-07" not in printed


def test_a_breached_limit_is_stored_alerted_and_measured(watched, web):
    watched.append("solvencia.toml", "[limits]\nscr_ratio = 0.1\nentities.danni.scr_ratio = 19\n")
    assert "danni: The scr_ratio is" in watched.close().stderr
    assert [row["breached"] for row in watched.show("limit_checks")] == [False, True, False]
    assert [(each["entity"], each["event"]) for each in web.posted] == [("danni", "limit_breached")]
    written = text_string_to_metric_families((watched.folder / "m.prom").read_text())
    (healthy,) = (each.samples for each in written if each.name == "solvencia_healthy")
    assert {each.labels["entity"]: each.value for each in healthy} == {
        "vita": 1,
        "danni": 0,
        "group": 1,
    }
    assert "solvencia_ratio{" in watched.command("status", "--format", "prometheus").stdout


def test_a_breached_alm_limit_is_alerted_too(watched, web):
    watched.append("solvencia.toml", "[alm.limits.danni]\nholdings = {property=32e6, cash=1e9}\n")
    watched.close("--entity", "danni")
    (posted,) = web.posted
    assert (posted["entity"], posted["event"]) == ("danni", "limit_breached")
    assert posted["message"] == "The limit holdings of property is used to 125%."
    status = watched.command("status")
    assert status.exit_code == 1
    assert posted["message"] in status.output


def test_an_alert_that_fails_stops_nothing_and_shows_no_secret(watched, web, monkeypatch):
    monkeypatch.setenv("HOOK", f"{web.url}/forbidden/hush-hush")
    watched.append("solvencia.toml", "[limits]\nscr_ratio = 19\n")
    printed = watched.close("--entity", "vita").stderr
    assert "The alert to HOOK was not sent: 403" in printed
    assert "hush" not in printed


@pytest.mark.parametrize("mailbox", ["smtps", "open"], indirect=True)
def test_mail_goes_by_each_kind_of_address_and_no_password_in_the_clear(
    watched, mailbox, monkeypatch
):
    watched.edit("vita/policies.csv", BORN, "1980-13-01")
    watched.refusal("run", "--entity", "vita")
    assert len(mailbox) == 1
    monkeypatch.delenv("SSL_CERT_FILE")
    monkeypatch.setenv("MAIL", os.environ["MAIL"].replace("smtp://", "smtp://close:hush@"))
    printed = watched.refusal("run", "--entity", "vita")
    assert (len(mailbox), "MAIL was not sent" in printed, "hush" in printed) == (1, True, False)


def test_a_fault_of_the_product_holds_up_no_other_member_and_is_alerted(watched, web, monkeypatch):
    def broken(_run):
        raise KeyError(BORN)

    monkeypatch.setattr("solvencia.stages.project.run", broken)
    result = watched.command("run")
    assert (result.exit_code, f"KeyError: '{BORN}'" in result.stderr) == (1, True)
    assert [each["state"] for each in watched.status().values()][:2] == ["failed", "published"]
    (posted,) = web.posted
    assert "A fault of solvencia itself: KeyError at" in posted["message"]
    assert BORN not in posted["message"]


def test_a_filed_run_is_replaced_only_with_a_reason(closed):
    def states():
        return [each["sign_off"] for each in closed.status().values()]

    assert closed.command("approve", "--by", "Chief actuary").exit_code == 0
    assert closed.command("approve", "--entity", "vita", "--filed", "--by", "Board").exit_code == 0
    assert states() == ["filed", "approved", "approved"]
    assert [row["signed_by"] for row in closed.show("sign_offs", "--entity", "danni")] == [
        "Chief actuary"
    ]
    filed = closed.show("solvency")[0]["run_id"]

    result = closed.command("run", "--entity", "vita")
    assert (result.exit_code, f"is filed, as run {filed}" in result.stderr) == (2, True)
    assert closed.status()["vita"]["problems"] == []
    assert closed.command("check").exit_code == 0
    closed.close("--entity", "vita", "--reason", "A late claim")
    assert states() == ["draft", "approved", "approved"]
    assert closed.show("runs", "--entity", "vita")[0]["reason"] == "A late claim"
    for chosen, reason in (((), "group is stale"), (("--run", filed), "has been replaced")):
        assert reason in closed.command("approve", "--by", "Board", *chosen).stderr
    assert states()[0] == "draft"
