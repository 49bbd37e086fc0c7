"""Starts `workbench lab` on loopback, with settings that keep it from asking any other host."""

import json
import os
import secrets
import socket
import subprocess
import time
import urllib.request
from contextlib import contextmanager

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def fetch(address):
    with _DIRECT.open(address, timeout=30) as response:
        return response.read()


@contextmanager
def lab_server(command, folder, home):
    """Yields the server's address and token. Its settings and log go into `home`."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    quiet = home / "settings/@jupyterlab/apputils-extension/notification.jupyterlab-settings"
    quiet.parent.mkdir(parents=True)
    quiet.write_text(json.dumps({"fetchNews": "false", "checkForUpdates": False}))
    token, address, log = secrets.token_hex(16), f"http://127.0.0.1:{port}", home / "log.txt"
    environment = os.environ | {
        "JUPYTER_TOKEN": token,
        "JUPYTER_CONFIG_DIR": str(home / "config"),
        "JUPYTER_DATA_DIR": str(home / "data"),
        "JUPYTERLAB_SETTINGS_DIR": str(home / "settings"),
        "JUPYTERLAB_WORKSPACES_DIR": str(home / "workspaces"),
    }
    environment.pop("MPLBACKEND", None)
    options = ["--port", str(port), "--no-browser", "--ip=127.0.0.1"]
    options += ["--ServerApp.port_retries=0", "--LabApp.extension_manager=readonly"]
    with log.open("w") as output:
        server = subprocess.Popen(
            [*command, "lab", folder, *options], env=environment, stdout=output, stderr=output
        )
    try:
        for _ in range(300):
            assert server.poll() is None, log.read_text()
            try:
                fetch(f"{address}/api")
                break
            except OSError:
                time.sleep(0.3)
        yield address, token
    finally:
        server.terminate()
        server.wait(60)
