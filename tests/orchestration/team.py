"""The services of docker-compose.yml as local processes, with their own commands and settings."""

import os
import re
import secrets
import shlex
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import httpx
import yaml

from tests.folders import ROOT
from tests.processes import free_port, running, wait_for_port

COMPOSE = ROOT / "docker-compose.yml"
SERVICES = yaml.safe_load(COMPOSE.read_text())["services"]
_DEBIAN_POSTGRES = sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin")))
PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], *_DEBIAN_POSTGRES])
CAN_RUN = all(shutil.which(program, path=PATH) for program in ("initdb", "redis-server"))


class Team(ExitStack):
    def __init__(self, folder, study, **variables):
        super().__init__()
        self.folder, self.study = folder, study
        self.home = shutil.copytree(ROOT / "deploy", folder / "deploy")
        self.ports = {port: free_port() for port in ("5432", "6379", "4000", "3000")}
        passwords = {name: secrets.token_hex() for name in ("POSTGRES_PASSWORD", "REDIS_PASSWORD")}
        self.variables = variables | passwords

    def local(self, text):
        """Put loopback, free ports and the test's folders in place of the containers'."""
        text = re.sub(r"\b(5432|6379|4000|3000)\b", lambda m: str(self.ports[m[0]]), text)
        text = re.sub(
            r"0\.0\.0\.0|^code$|(?<=[@/])(postgres|redis|webserver)(?=:\d)", "127.0.0.1", text
        )
        text = {"/study": str(self.study), "/home/housing/deploy": str(self.home)}.get(text, text)
        text = re.sub(
            r"\$\{(\w+)(?::-(.*?)|:\?.*?)\}", lambda m: self.variables.get(m[1]) or m[2], text
        )
        return text.replace("$$", "$")

    def settings(self, service):
        return {name: self.local(text) for name, text in SERVICES[service]["environment"].items()}

    def options(self, service, host=None):
        own = self.settings(service) | {"PATH": PATH, "HOSTNAME": host or service}
        return {"env": os.environ | own, "cwd": self.home}

    def start(self, service, host=None, port=None):
        command = shlex.split(self.local(SERVICES[service]["command"]))
        command += ["--hostname", f"celery@{host}"] if host else []
        log = self.enter_context((self.folder / f"{host or service}.log").open("w"))
        options = self.options(service, host) | {"stdout": log, "stderr": log}
        process = self.enter_context(running(command, **options))
        if port:
            wait_for_port(process, self.ports[port])
        return process

    def start_postgres(self):
        """Do what the image's entry point does. PostgreSQL refuses to run as root."""
        folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        given, options = self.settings("postgres"), self.options("postgres") | {"cwd": folder}
        (folder / "password").write_text(given["POSTGRES_PASSWORD"])
        if os.geteuid() == 0:
            options["user"] = "nobody"
            shutil.chown(folder, "nobody")
        login = ["--username", given["POSTGRES_USER"], "--pwfile", "password"]
        create = ["initdb", "data", "--no-sync", "--auth", "scram-sha-256", "-E", "UTF8", *login]
        subprocess.run(create, check=True, capture_output=True, **options)
        port = self.ports["5432"]
        serve = ["postgres", "-D", "data", "-h", "127.0.0.1", "-p", str(port), "-k", ""]
        wait_for_port(self.enter_context(running(serve, grace=10, **options)), port)

    def healthy(self, service, host=None):
        check = self.local(SERVICES[service]["healthcheck"]["test"])
        options = self.options(service, host)
        return subprocess.run(check, shell=True, capture_output=True, **options).returncode == 0

    def ask(self, mutation, **parameters):
        url = f"http://127.0.0.1:{self.ports['3000']}/graphql"
        request = {"query": mutation, "variables": {"parameters": parameters}}
        answer = httpx.post(url, json=request, timeout=60, trust_env=False).json()
        assert "errors" not in answer, answer
        return next(iter(answer["data"].values()))
