"""Secrets come from the environment, and are kept out of every message."""

import os
from urllib.parse import parse_qsl, unquote, urlsplit

from solvencia.errors import refusal


def secret(variable: str) -> str:
    if value := os.environ.get(variable, "").strip():
        return value
    raise refusal(f"the environment variable {variable} is not set", "Set it", "solvencia.toml")


def without_secret(message: object, value: str) -> str:
    """On one line. Of an address, the password and all after the host are secret too."""
    hidden = {value, repr(value)[1:-1]}
    try:
        parts = urlsplit(value)
        hidden |= {parts.password or "", unquote(parts.password or "")}
        if parts.scheme.startswith("http"):
            hidden |= {parts.path.strip("/"), parts.query}
        hidden |= {each for name, each in parse_qsl(parts.query) if "pass" in name.lower()}
    except ValueError:
        return "the address cannot be read"
    text = str(message)
    for each in sorted(filter(None, hidden), key=len, reverse=True):
        text = text.replace(each, "***")
    return " ".join(text.split())[:400]
