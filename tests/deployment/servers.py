"""Real servers on loopback, of the kinds that docker-compose.yaml deploys."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from pyarrow import fs

from hinflow.analyses.spark.configuration import _QUICK_START
from hinflow.base.state.daemon import LOOPBACK, Daemon, claim_port

REGION = "us-east-1"


def answers(port):
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def free_port():
    return claim_port(None, "", "")


@contextmanager
def serving(name, folder, command, port, **environment):
    daemon = Daemon(name, folder)
    daemon.start(list(map(str, command)), os.environ | environment)
    try:
        daemon.wait_until(lambda: answers(port), seconds=180)
        yield daemon
    finally:
        daemon.stop(patience=2)


@contextmanager
def postgres():
    """Yields its SQLAlchemy URL."""
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if initdb is None:
        pytest.skip("the PostgreSQL server is not installed")
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        as_owner = []
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            shutil.chown(folder, "postgres")
            as_owner = ["setpriv", "--reuid=postgres", "--regid=postgres", "--clear-groups"]
        create = [*as_owner, initdb, "-D", "data", "-U", "airflow", "-A", "trust", "-E", "UTF8"]
        subprocess.run(create, cwd=folder, check=True, capture_output=True)
        server = [
            *as_owner,
            Path(initdb).with_name("postgres"),
            "-D",
            "data",
            "-h",
            LOOPBACK,
            "-p",
            port,
            "-k",
            "",
        ]
        with serving("postgres", Path(folder), server, port):
            yield f"postgresql+psycopg2://airflow@{LOOPBACK}:{port}/postgres"


@contextmanager
def s3(folder, bucket):
    """SeaweedFS, which checks each request's signature. Yields the environment that lets a client in."""
    weed = shutil.which("weed")
    if weed is None:
        pytest.skip("SeaweedFS is not installed")
    key, secret = "hinflow", secrets.token_hex()
    keys = {"AWS_ACCESS_KEY_ID": key, "AWS_SECRET_ACCESS_KEY": secret}
    ports = {
        f"{part}.port{protocol}": free_port()
        for part in ("master", "volume", "filer", "s3")
        for protocol in ("", ".grpc")
    }
    options = ports | {
        "dir": ".",
        "ip": LOOPBACK,
        "master.telemetry": "false",
        "master.volumeSizeLimitMB": 64,
        "volume.max": 32,
        "volume.minFreeSpace": 0,
        "volume.preStopSeconds": 0,
        "s3.port.iceberg": 0,
        "s3.localSocket": "s3.sock",
        "filer.localSocket": "filer.sock",
    }
    command = [weed, "server", "-s3", *(f"-{name}={value}" for name, value in options.items())]
    url = f"http://{LOOPBACK}:{ports['s3.port']}"
    with serving("s3", folder / "s3", command, ports["s3.port"], **keys):
        store = fs.S3FileSystem(
            access_key=key,
            secret_key=secret,
            endpoint_override=url,
            region=REGION,
            allow_bucket_creation=True,
        )
        store.create_dir(bucket)
        yield keys | {"AWS_ENDPOINT_URL": url, "AWS_REGION": REGION, "AWS_EC2_METADATA_DISABLED": "true"}


@contextmanager
def spark_cluster(folder):
    """Yields the master's URL and its two workers."""
    import pyspark

    home, port = Path(pyspark.__file__).parent, free_port()
    url = f"spark://{LOOPBACK}:{port}"
    environment = {
        "SPARK_HOME": str(home),
        "SPARK_LOCAL_IP": LOOPBACK,
        "SPARK_MASTER_OPTS": "-Dspark.master.rest.enabled=false",
        # The workers hand this on to their executors, none of which lives long.
        "JAVA_TOOL_OPTIONS": _QUICK_START,
    }

    def role(name, kind, port, *arguments):
        command = [home / "bin/spark-class", f"org.apache.spark.deploy.{kind}", "-h", LOOPBACK, "-p", port]
        return serving(name, folder, [*command, "--webui-port", free_port(), *arguments], port, **environment)

    def worker(name):
        return role(name, "worker.Worker", free_port(), "-c", 1, "-m", "2g", "-d", folder / name, url)

    with role("master", "master.Master", port), worker("worker1") as first, worker("worker2") as second:
        yield url, (first, second)
