"""Each kind of route against the real program at its other end."""

import json
import math

from bed_bringup.cli import main
from bed_common.results import HeartRate, Monitoring, Occupancy, Presence
from support.peers import Broker, MailServer, Ntfy, RelayModule, Webhook, certificate
from support.site import free_port

ACKNOWLEDGED = {"acknowledged_s": 1_800_000_060.0, "acknowledged_by": "Sam"}


def test_a_mail_names_the_bed_and_keeps_a_label_as_text(desk):
    server, html = desk.peer(MailServer()), desk.peer(MailServer())
    desk.start(
        *({"kind": "apprise", "url": url} for url in (server.url, f"{html.url}&format=html"))
    )
    desk.tell("x")
    desk.tell("x", **ACKNOWLEDGED)
    desk.until(lambda: len(server.mails) == 2 and html.mails)
    raised, answered = server.mails
    assert raised["Subject"] == "Room <12> & Zoë: Left the bed"
    assert raised.get_body(["plain"]).get_content().startswith("Room <12> & Zoë: Left the bed.")
    assert "<12>" not in html.mails[0].get_body(["html"]).get_content()
    assert "Acknowledged by Sam at 08:01." in answered.get_body(["plain"]).get_content()


def test_ntfy_takes_an_alert(desk):
    ntfy = desk.peer(Ntfy(desk.folder))
    desk.start({"kind": "apprise", "url": f"{ntfy.url}&priority=max"})
    desk.tell("x")
    desk.until(lambda: '"sent"' in desk.stored())
    (message,) = ntfy.messages()
    assert (message["title"], message["priority"]) == ("Room <12> & Zoë: Left the bed", 5)
    assert not message.get("icon")


def test_mqtt_shows_fresh_vitals_only_and_announces_the_bed(desk, monkeypatch):
    broker = desk.peer(Broker(desk.folder))
    monkeypatch.setenv("PASSWORD", broker.PASSWORD)
    url = f"mqtt://beds:${{PASSWORD}}@127.0.0.1:{broker.port}"
    dispatcher = desk.start({"kind": "mqtt", "url": url})

    def shows(**expected):
        states = broker.documents("smartbed/bed_1/state")
        return states and expected.items() <= states[-1].items()

    def measure(rate):
        dispatcher.see("bed_1", desk.place, HeartRate(time_s=0, span_s=5, per_minute=rate))
        dispatcher.see("bed_1", desk.place, Presence(time_s=0, state=Occupancy.IN_BED))

    measure(61.04)
    desk.until(lambda: shows(heart_rate=61.0, occupied=True, breathing_rate=None, alert=False))
    topic = "homeassistant/sensor/smartbed_bed_1/heart_rate/config"
    (config,) = broker.documents(topic)
    assert config["device"]["name"] == desk.place.label
    assert broker.texts(config["state_topic"])
    assert broker.texts(config["availability_topic"]) == ["online"]
    desk.now_s += 31
    desk.until(lambda: shows(heart_rate=None, occupied=None))
    measure(math.nan)
    desk.until(lambda: shows(heart_rate=None, occupied=True))
    dispatcher.see("bed_1", desk.place, Monitoring(time_s=0, paused=True))
    measure(70.0)
    desk.tell("x")
    desk.until(lambda: shows(paused=True, heart_rate=None, occupied=None, alert=True))
    assert broker.documents("smartbed/bed_1/alert")[0]["event"] == "raised"
    dispatcher.forget("bed_1")
    desk.until(lambda: broker.documents(topic)[-1] is None)
    dispatcher.close()
    desk.until(lambda: broker.texts(config["availability_topic"]) == ["online", "offline"])
    assert "Ada" not in str(broker.messages)


def test_mqtt_reports_a_lost_broker_and_delivers_once_it_is_back(desk):
    broker = desk.peer(Broker(desk.folder))
    dispatcher = desk.start({"kind": "mqtt", "url": broker.url, "vitals": False})
    dispatcher.see("bed_1", desk.place, HeartRate(time_s=0, span_s=5, per_minute=60.0))
    desk.until(lambda: broker.texts("smartbed/bed_1/state"))
    assert "heart_rate" not in broker.texts("smartbed/bed_1/state")[0]
    broker.close()
    desk.until(lambda: desk.warnings)
    desk.tell("x")
    desk.until(lambda: '"event": "raised"' in desk.stored() and dispatcher.failing(), step_s=5.0)
    broker.start()
    desk.until(lambda: '"sent"' in desk.stored() and not dispatcher.failing(), step_s=5.0)
    assert [line["alert_id"] for line in desk.log() if line["outcome"] == "sent"] == ["x"]


def test_a_private_certificate_is_trusted_only_where_the_route_names_it(desk):
    tls = certificate(desk.folder)
    hook, broker = desk.peer(Webhook(tls)), desk.peer(Broker(desk.folder, tls))
    routes = [{"url": hook.url}, {"kind": "mqtt", "url": broker.url}]
    dispatcher = desk.start(*routes, *(route | {"ca_file": tls[0].name} for route in routes))
    desk.tell("x")
    desk.until(lambda: hook.taken and broker.texts("smartbed/bed_1/alert"))
    desk.until(lambda: sum("certificate is not trusted" in x for x in set(desk.warnings)) == 2)
    desk.until(lambda: dispatcher.failing().keys() == {"r0", "r1"}, step_s=5.0)


def test_a_relay_is_held_on_calls_until_answered_and_calls_anew_for_a_second_alert(desk):
    module = desk.peer(RelayModule())
    route = {"kind": "relay", "address": "127.0.0.1", "port": module.port, "coil": 3}
    dispatcher = desk.start(route)
    desk.until(lambda: len(module.writes) > 2)
    assert {write[1:] for write in module.writes} == {(3, True)}
    desk.tell("x")
    desk.until(lambda: module.changes() == [True, False])
    desk.tell("y")
    desk.until(lambda: module.changes() == [True, False] * 2)
    desk.tell("x", **ACKNOWLEDGED)
    desk.tell("y", **ACKNOWLEDGED)
    desk.until(lambda: module.changes() == [True, False] * 2 + [True])
    dispatcher.close()
    assert module.changes() == [True, False] * 3
    assert [line["outcome"] for line in desk.log()] == ["calling", "calling", "quiet"]


def test_doctor_tests_each_route_and_names_what_fails(desk, hook, capsys):
    mail, module = desk.peer(MailServer()), desk.peer(RelayModule())
    broker = desk.peer(Broker(desk.folder))
    relay = {"kind": "relay", "address": "127.0.0.1", "port": module.port}
    routes = {
        "bridge": {"kind": "webhook", "url": hook.url, "hours": "3-4", "after_s": 600},
        "mail": {"kind": "apprise", "url": mail.url},
        "broker": {"kind": "mqtt", "url": broker.url},
        "bell": relay,
        "no_coil": relay | {"coil": 99},
        "no_module": relay | {"port": free_port()},
        "no_login": {"kind": "mqtt", "url": f"mqtt://beds:S3CRET@127.0.0.1:{broker.port}"},
    }
    file = desk.folder / "site.yaml"
    notify = [{"name": name} | route for name, route in routes.items()]
    site = {"beds": [{"id": "a", "devices": []}], "heartbeat": {"url": f"{hook.url}/beat"}}
    file.write_text(json.dumps(site | {"notify": notify}))
    file.chmod(0o644)

    main(["doctor", str(file), "--no-send"])
    assert not hook.requests
    assert "WARN  secrets: every user can read" in capsys.readouterr().out
    assert main(["doctor", str(file)]) == 1
    text = capsys.readouterr().out
    for name in routes:
        assert f"{'FAIL' if name.startswith('no_') else 'ok  '}  route {name}: " in text
    assert "not authorized" in text
    assert "S3CRET" not in text
    assert sorted(body.get("event", "") for body in hook.taken) == ["", "test"]
    assert "Test" in mail.mails[0]["Subject"]
    assert module.changes() == [True, False]
    assert [topic for topic, _, _ in broker.messages] == ["smartbed/test"]
