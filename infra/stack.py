"""`make up` and `make down`: the sample workspace with its servers, in the folder `stack`."""

import re
import sys
from pathlib import Path

from infra.servers import BUCKET, HOST, USER, Servers
from solvencia.sample.group import write_sample

POLICIES = 20_000


def up(servers: Servers, port: int) -> None:
    if servers.processes():
        sys.exit("It is up already. `make down` stops it.")
    workspace = servers.folder / "workspace"
    if not workspace.exists():
        write_sample(workspace, POLICIES)
    try:
        servers.start_s3()
        servers.start_spark()
        settings = workspace / "solvencia.toml"
        text = settings.read_text()
        for key, value in (
            ("uri", f"s3://{BUCKET}/lake"),
            ("master", servers.settings["SPARK_MASTER"]),
        ):
            text = re.sub(f"^{key} = .*$", f'{key} = "{value}"', text, flags=re.MULTILINE)
        settings.write_text(text)
        servers.start_airflow(workspace, port)
    except BaseException:
        servers.stop()
        raise
    print(
        f"Airflow: http://{HOST}:{port}, as {USER}\n"
        f"         The password is in {servers.folder}/passwords.json\n"
        f"Spark:   {servers.settings['SPARK_PAGES']}\n"
        "Start solvencia_quarterly there. For the command line:\n"
        f"  . {servers.folder}/environment.sh && solvencia status -w {workspace}"
    )


if __name__ == "__main__":
    _, action, folder, *rest = sys.argv
    if action == "up":
        up(Servers(Path(folder).resolve()), int(rest[0]))
    else:
        Servers(Path(folder).resolve()).stop()
