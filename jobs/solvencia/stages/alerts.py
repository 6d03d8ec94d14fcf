"""Tells people of failures, breached limits and missed deadlines, by webhook and by e-mail."""

import html
import logging
import smtplib
import ssl
from collections.abc import Iterator
from email.message import EmailMessage
from urllib.parse import unquote, urlsplit

from solvencia.errors import InputRefused, SolvenciaError
from solvencia.lake.events import Event, record_event
from solvencia.lake.folder import Lake
from solvencia.lake.publications import Publication, Subject, published_rows
from solvencia.lake.runs import NIGHTLY, OFFICIAL
from solvencia.settings.operations import Monitoring
from solvencia.settings.secrets import secret, without_secret

log = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 20
_MOST_CHARACTERS = 3_000
_BREACHES = {
    "limit_checks": "The {ratio} is {value:.1%}, and its limit {limit:.1%}.",
    "alm_limits": "The limit {limit} of {subject} is used to {usage:.0%}.",
}


def alert_failure(settings: Monitoring, subject: Subject, error: SolvenciaError) -> None:
    """It needs no lake, since that may be what has failed."""
    event = Event.now(subject, error.run_id or "", error.kind, error.stage, message=error.for_logs)
    alert(settings, event)


def alert_breaches(settings: Monitoring, lake: Lake, publication: Publication) -> None:
    subject = publication.subject
    for message in breaches(lake, publication):
        log.warning("%s: %s", subject.entity, message)
        if subject.basis in (OFFICIAL, NIGHTLY):
            event = Event.now(subject, publication.run_id, "limit_breached", message=message)
            alert(settings, event)
            record_event(lake, event)


def breaches(lake: Lake, publication: Publication) -> Iterator[str]:
    for table, text in _BREACHES.items():
        for rows in published_rows(lake, publication, table):
            yield from (text.format(**row) for row in rows.to_pylist() if row["breached"])


def alert(settings: Monitoring, event: Event) -> None:
    """Only of official and nightly runs. One that cannot be sent is only a warning."""
    if event.basis not in (OFFICIAL, NIGHTLY):
        return
    where = f" in {event.stage}" if event.stage else ""
    title = f"solvencia: {event.entity} at {event.valuation_date} ({event.basis}): "
    title += event.event.replace("_", " ") + where
    message = (event.message or "")[:_MOST_CHARACTERS]
    for variable, send in ((settings.webhook_env, _post), (settings.smtp_env, _mail)):
        address = ""
        try:
            if variable:
                address = secret(variable)
                send(address, settings, event, title, message)
        except (OSError, ValueError, InputRefused) as error:
            log.warning(
                "The alert to %s was not sent: %s", variable, without_secret(error, address)
            )


def _post(url: str, _settings: Monitoring, event: Event, title: str, message: str) -> None:
    import requests
    from requests.adapters import HTTPAdapter, Retry

    # Chat services show `text`, and take these signs for markup.
    text = html.escape(f"{title}\n{message}", quote=False)
    labels = {"valuation_date": str(event.valuation_date), "at": event.at.isoformat()}
    retry = Retry(
        3, backoff_factor=1, status_forcelist=(429, 500, 502, 503, 504), allowed_methods=None
    )
    with requests.Session() as session:
        session.mount(url, HTTPAdapter(max_retries=retry))
        body = vars(event) | labels | {"message": message, "text": text}
        logging.getLogger("urllib3").setLevel(logging.ERROR)  # it would log the address on a retry
        session.post(url, json=body, timeout=_TIMEOUT_SECONDS).raise_for_status()


def _mail(url: str, settings: Monitoring, event: Event, title: str, message: str) -> None:
    server, mail = urlsplit(url), EmailMessage()
    if server.scheme not in ("smtp", "smtps") or not server.hostname:
        raise ValueError("the address is written like smtp://user:password@host:587")
    mail["Subject"], mail["From"], mail["To"] = title, settings.email_from, settings.email_to
    mail.set_content(f"{message}\n\nRun: {event.run_id or 'none'}\n")
    place, secure = (server.hostname, server.port or 0), ssl.create_default_context()
    with (
        smtplib.SMTP_SSL(*place, timeout=_TIMEOUT_SECONDS, context=secure)
        if server.scheme == "smtps"
        else smtplib.SMTP(*place, timeout=_TIMEOUT_SECONDS)
    ) as connection:
        if server.username:
            if server.scheme == "smtp":
                connection.starttls(context=secure)  # a password never goes in the clear
            connection.login(unquote(server.username), unquote(server.password or ""))
        connection.send_message(mail)
