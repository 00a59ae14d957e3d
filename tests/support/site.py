"""Running `smartbed` as a user does, and looking at its processes and its station."""

import json
import socket
import sys
import urllib.request

import psutil

SMARTBED = [sys.executable, "-m", "bed_bringup"]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def station(port, path="/api/beds"):
    """Return the station's answer, or None while it is not listening."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(f"http://127.0.0.1:{port}{path}", timeout=10) as answer:
            return json.load(answer)
    except OSError:
        return None


def roles(pid):
    """Return the nodes that a `smartbed` process has started, by executable."""
    found = {}
    for child in psutil.Process(pid).children(recursive=True):
        try:
            words = child.cmdline()
        except psutil.Error:
            continue
        if "node" in words:
            found[words[words.index("node") + 1]] = child
    return found


def post(port, path, **body):
    """Return the station's answer to a change, or None while it gives none."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    request = urllib.request.Request(
        f"http://127.0.0.1:{port}{path}",
        json.dumps({"by": "Sam"} | body).encode(),
        {"Content-Type": "application/json"},
    )
    try:
        with opener.open(request, timeout=10) as answer:
            return json.load(answer)
    except OSError:
        return None
