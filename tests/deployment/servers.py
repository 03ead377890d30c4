"""Real servers on loopback, of the kinds that docker-compose.yaml deploys."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from hinflow.daemon import LOOPBACK, Daemon, claim_port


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
        daemon.stop(patience=10)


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
    """Yields the environment through which a client finds it."""
    import boto3

    port = free_port()
    url = f"http://{LOOPBACK}:{port}"
    with serving("s3", folder, [sys.executable, "-m", "moto.server", "-H", LOOPBACK, "-p", port], port):
        keys = {"aws_access_key_id": "testing", "aws_secret_access_key": "testing"}
        boto3.client("s3", endpoint_url=url, region_name="us-east-1", **keys).create_bucket(Bucket=bucket)
        yield {name.upper(): key for name, key in keys.items()} | {
            "AWS_ENDPOINT_URL": url,
            "AWS_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
        }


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
    }

    def role(name, kind, port, *arguments):
        command = [home / "bin/spark-class", f"org.apache.spark.deploy.{kind}", "-h", LOOPBACK, "-p", port]
        return serving(name, folder, [*command, "--webui-port", free_port(), *arguments], port, **environment)

    def worker(name):
        return role(name, "worker.Worker", free_port(), "-c", 1, "-m", "2g", "-d", folder / name, url)

    with role("master", "master.Master", port), worker("worker1") as first, worker("worker2") as second:
        yield url, (first, second)
