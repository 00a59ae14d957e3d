"""Real peers on loopback for the routes to deliver to. Each notes when things arrive."""

import asyncio
import email
import email.policy
import json
import shutil
import socket
import ssl
import subprocess
import threading
import time
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from support.namespaces import wait_until
from support.ros import end_process
from support.site import free_port


def _listening(port):
    with socket.socket() as probe:
        return not probe.connect_ex(("127.0.0.1", port))


def _program(name):
    found = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    return found or pytest.skip(f"{name} is not installed")


def certificate(folder):
    """Return the files of a self-signed certificate for 127.0.0.1, and of its key."""
    files = folder / "certificate.pem", folder / "key.pem"
    request = ["req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    names = ["-subj", "/CN=peer", "-addext", "subjectAltName=IP:127.0.0.1"]
    command = [_program("openssl"), *request, *names, "-out", files[0], "-keyout", files[1]]
    subprocess.run(command, check=True, capture_output=True)
    return files


class Webhook:
    """Answers with `status(body)`. While `answering` is clear, it hangs."""

    def __init__(self, tls=None):
        self.port = free_port()
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self.port}"
        self.requests, self.taken, self.times_s = [], [], []
        self.status = lambda body: 200
        self.answering = threading.Event()
        self.answering.set()
        peer = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = json.loads(self.rfile.read(int(self.headers["Content-Length"] or 0)) or "{}")
                peer.requests.append((self.path, self.headers))
                peer.answering.wait()
                if (status := peer.status(body)) == 200:
                    peer.times_s.append(time.time())
                    peer.taken.append(body)
                self.send_response(status)
                self.send_header("Location", "/elsewhere")
                self.end_headers()

            do_GET = do_POST

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        if tls:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*tls)
            self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        self._server.handle_error = lambda *_: None
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()

    def events(self):
        return [(body["event"], body["alert"]["id"]) for body in self.taken]

    def raised(self, kind):
        return [
            x["alert"] for x in self.taken if (x["event"], x["alert"]["kind"]) == ("raised", kind)
        ]

    def close(self):
        self.answering.set()
        self._server.shutdown()
        self._server.server_close()


class MailServer:
    def __init__(self):
        from aiosmtpd.controller import Controller

        port = free_port()
        self.url = f"mailto://127.0.0.1:{port}?from=beds@home.test&to=nurse@home.test"
        self.mails, self.times_s = [], []
        self._controller = Controller(self, hostname="127.0.0.1", port=port, ready_timeout=60)
        self._controller.start()

    async def handle_DATA(self, _server, _session, envelope):
        self.times_s.append(time.time())
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def close(self):
        self._controller.stop()


class Ntfy:
    def __init__(self, folder):
        program, self._port = _program("ntfy"), free_port()
        (folder / "ntfy.yml").write_text(f"listen-http: 127.0.0.1:{self._port}\n")
        self._process = subprocess.Popen(
            [program, "serve", "--config", folder / "ntfy.yml"], stderr=subprocess.DEVNULL
        )
        self.url = f"ntfy://127.0.0.1:{self._port}/wing-a?mode=private"
        wait_until(lambda: _listening(self._port))

    def messages(self):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://127.0.0.1:{self._port}/wing-a/json?poll=1") as answer:
            return [json.loads(line) for line in answer]

    def close(self):
        end_process(self._process)


class Broker:
    """Mosquitto with one login, and a subscriber to all of it."""

    PASSWORD = "p@ss/w0rd#1"

    def __init__(self, folder, tls=None):
        self._program, self.port = _program("mosquitto"), free_port()
        self.url = f"mqtt://beds:p%40ss%2Fw0rd%231@127.0.0.1:{self.port}"
        self._config, logins = folder / "mosquitto.conf", folder / "logins"
        add = [_program("mosquitto_passwd"), "-c", "-b", logins, "beds", self.PASSWORD]
        subprocess.run(add, check=True, capture_output=True)
        # Started by root, it would otherwise become a user who cannot read the folder.
        self._config.write_text(
            f"listener {self.port} 127.0.0.1\npassword_file {logins}\nuser root\n"
        )
        if tls:
            port = free_port()
            secure = f"listener {port} 127.0.0.1\ncertfile {tls[0]}\nkeyfile {tls[1]}\n"
            self._config.write_text(self._config.read_text() + secure)
            self.url = self.url.replace("mqtt:", "mqtts:").replace(f":{self.port}", f":{port}")
        self.messages = []
        self.start()

    def start(self):
        from paho.mqtt.client import CallbackAPIVersion, Client

        command = [self._program, "-c", self._config]
        self._process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        wait_until(lambda: _listening(self.port))
        subscribed = threading.Event()
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        client.username_pw_set("beds", self.PASSWORD)
        client.on_message = lambda _client, _data, message: self.messages.append(
            (message.topic, message.payload.decode(), time.time())
        )
        client.on_subscribe = lambda *_: subscribed.set()
        client.connect("127.0.0.1", self.port)
        client.subscribe("#", qos=1)
        client.loop_start()
        assert subscribed.wait(60)

    def texts(self, topic):
        return [text for name, text, _ in self.messages if name == topic]

    def documents(self, topic):
        return [json.loads(text) if text else None for text in self.texts(topic)]

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()
        end_process(self._process)


class RelayModule:
    """pymodbus's server with 16 coils. `writes` has the time, coil and value of each write."""

    def __init__(self):
        from pymodbus.server import ModbusTcpServer
        from pymodbus.simulator import DataType, SimData, SimDevice

        self.port, self.writes = free_port(), []
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()

        def note(sending, pdu):
            if not sending and pdu.function_code == 5:
                self.writes.append((time.time(), pdu.address, pdu.bits[0]))
            return pdu

        async def serve():
            bits = [[SimData(0, values=[False] * 16, datatype=DataType.BITS)] for _ in range(2)]
            registers = [[SimData(0, datatype=DataType.REGISTERS)] for _ in range(2)]
            device = SimDevice(1, (*bits, *registers))
            server = ModbusTcpServer(device, address=("127.0.0.1", self.port), trace_pdu=note)
            await server.serve_forever(background=True)
            return server

        self._server = self._run(serve())

    def _run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(60)

    def changes(self):
        values = [on for _, _, on in self.writes]
        return [on for at, on in enumerate(values) if not at or on != values[at - 1]]

    def close(self):
        self._run(self._server.shutdown())
        self._loop.call_soon_threadsafe(self._loop.stop)
