"""Hosts in network namespaces, on one LAN, some of them joined by WireGuard."""

import ctypes
import os
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from support.ros import end_process

WIREGUARD_PORT = 51820
_CLONE_NEWNET = 0x40000000


def wait_until(condition, timeout_s=120):
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {timeout_s} s: {condition}"
        time.sleep(0.1)
    return value


def _run(*args, **options):
    words = [str(arg) for arg in args]
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


class Host:
    def __init__(self, lan, name, number):
        self._lan, self.namespace, self.cable = lan, f"sb{os.getpid()}{name}", f"to{number}"
        self.lan_address, self.address = f"192.0.2.{number}", f"10.77.0.{number}"
        # wireguard-go's control sockets are named after the interface, and shared by namespaces.
        self.interface = f"wg{os.getpid()}n{number}"
        _run("ip", "netns", "add", self.namespace)
        lan.cleanup.callback(_run, "ip", "netns", "delete", self.namespace)
        self.run("ip", "link", "set", "lo", "up")

    def run(self, *args, **options):
        return _run("ip", "netns", "exec", self.namespace, *args, **options)

    def start(self, *args, **options):
        words = ["ip", "netns", "exec", self.namespace, *map(str, args)]
        child = subprocess.Popen(words, **options)
        self._lan.cleanup.callback(end_process, child)
        return child

    def call(self, function, *args):
        """Call a function in a thread that lives on this host."""

        def inside():
            with open(f"/run/netns/{self.namespace}") as namespace:
                assert ctypes.CDLL(None).setns(namespace.fileno(), _CLONE_NEWNET) == 0
            return function(*args)

        with ThreadPoolExecutor(1) as thread:
            return thread.submit(inside).result()

    def plug(self, plugged):
        self._lan.switch.run("ip", "link", "set", self.cable, "up" if plugged else "down")


class Lan:
    def __init__(self):
        missing = [tool for tool in ("ip", "wg", "wireguard-go", "nft") if not shutil.which(tool)]
        if missing:
            pytest.skip(f"needs {', '.join(missing)} (iproute2, wireguard-*, nftables)")
        if os.geteuid() or subprocess.run(["unshare", "--net", "true"], check=False).returncode:
            pytest.skip("needs the right to make network namespaces")
        self.cleanup, self._hosts = ExitStack(), 0
        self.switch = Host(self, "switch", 0)
        self.switch.run("ip", "link", "add", "lan", "up", "type", "bridge")

    def host(self, name):
        self._hosts += 1
        host = Host(self, name, self._hosts)
        peer = ["peer", "name", "eth0", "netns", host.namespace]
        self.switch.run("ip", "link", "add", host.cable, "type", "veth", *peer)
        self.switch.run("ip", "link", "set", host.cable, "master", "lan", "up")
        host.run("ip", "address", "add", f"{host.lan_address}/24", "dev", "eth0")
        host.run("ip", "link", "set", "eth0", "up")
        return host

    def tunnel(self, hosts):
        keys = {host: _run("wg", "genkey") for host in hosts}
        for host in hosts:
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            host.start("wireguard-go", "--foreground", host.interface, **quiet)
            wait_until(lambda host=host: os.path.exists(f"/run/wireguard/{host.interface}.sock"))
            own = ["private-key", "/dev/stdin", "listen-port", WIREGUARD_PORT]
            host.run("wg", "set", host.interface, *own, input=keys[host])
            for peer in set(hosts) - {host}:
                public = _run("wg", "pubkey", input=keys[peer]).strip()
                where = ["endpoint", f"{peer.lan_address}:{WIREGUARD_PORT}"]
                host.run(
                    "wg", "set", host.interface, "peer", public, *where, "allowed-ips", peer.address
                )
            host.run("ip", "address", "add", f"{host.address}/24", "dev", host.interface)
            host.run("ip", "link", "set", host.interface, "up")
