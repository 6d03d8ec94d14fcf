"""A published run is a draft until someone approves it, or marks it as filed."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from solvencia.contracts.records import from_table
from solvencia.lake.folder import Lake
from solvencia.lake.runs import append_once

State = Literal["draft", "approved", "filed"]


@dataclass(frozen=True)
class SignOff:
    run_id: str
    state: Literal["approved", "filed"]
    signed_by: str
    signed_at: datetime
    comment: str | None = None


def record_sign_off(lake: Lake, sign_off: SignOff) -> None:
    """The first signature for a state stands."""
    append_once(lake, "sign_offs", [sign_off], f"{sign_off.run_id}/{sign_off.state}")


def state_of(lake: Lake, run_id: str) -> State:
    reached = {
        each.state for each in from_table(lake.table("sign_offs").rows(run_id=run_id), SignOff)
    }
    return "filed" if "filed" in reached else "approved" if reached else "draft"
