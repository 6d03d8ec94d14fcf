"""Lands what a member that closes elsewhere hands in, as if it had closed here."""

from functools import partial

from solvencia.stages.context import Run
from solvencia.stages.pull import FIGURES
from solvencia.stages.receive.figures import check_figures, land_figures
from solvencia.stages.receive.package import chosen_package, land_package, read_tables


def check(run: Run) -> None:
    subsidiary = run.settings.subsidiaries[run.record.entity]
    if subsidiary.delivers == "figures":
        checking = partial(check_figures, subsidiary, run.rules)
        run.step("check", checking, [FIGURES], {"kind": subsidiary.kind})
    else:
        package = chosen_package(run)
        run.step("check", lambda _: read_tables(package), given={"package": package.manifest})


def run(run: Run) -> None:
    subsidiary = run.settings.subsidiaries[run.record.entity]
    if subsidiary.delivers == "figures":
        landing = partial(land_figures, subsidiary, run.rules)
        run.step(
            "receive", landing, [FIGURES], {"kind": subsidiary.kind, "basis": run.record.basis}
        )
        return
    package = chosen_package(run)
    given = {"file": package.source.name, "package": package.manifest}
    # The booked figures come last, since their step ends the stage.
    for without, tables in sorted(read_tables(package).items(), reverse=True):
        run.step("receive", partial(land_package, package, tables), given=given, without=without)
