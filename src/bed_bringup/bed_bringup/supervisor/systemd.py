"""What a service tells systemd; see sd_notify(3)."""

import os
import socket
from contextlib import suppress

SOCKET_VARIABLE = "NOTIFY_SOCKET"


def is_service() -> bool:
    return bool(os.environ.get(SOCKET_VARIABLE))


def notify(state: str) -> None:
    if address := os.environ.get(SOCKET_VARIABLE):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            # A leading @ stands for the abstract namespace.
            address = "\0" + address[1:] if address.startswith("@") else address
            channel.sendto(state.encode(), socket.MSG_DONTWAIT, address)
