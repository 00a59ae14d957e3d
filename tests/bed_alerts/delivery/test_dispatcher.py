"""Retrying, the outbox and the log, against a real HTTP server."""

import pytest

from bed_alerts.delivery import outbox, sender
from bed_alerts.delivery.message import Place
from bed_alerts.entry import alert_document
from support.peers import Webhook
from support.site import free_port


def test_a_webhook_gets_the_alert_as_the_api_gives_it(desk, hook):
    desk.start({"url": hook.url})
    desk.tell("x")
    desk.until(lambda: hook.taken)
    (body,) = hook.taken
    assert (body.keys(), body["event"]) == ({"event", "alert"}, "raised")
    expected = alert_document(desk.entry("x")) | {"label": desk.place.label, "wing": "a"}
    assert body["alert"] == expected


def test_without_routes_nothing_is_written(desk):
    dispatcher = desk.start()
    desk.tell("x")
    dispatcher.tick()
    dispatcher.close()
    assert not list(desk.folder.iterdir())


@pytest.mark.parametrize("status", [500, 302])
def test_a_failing_route_backs_off_is_reported_and_catches_up_in_order(desk, hook, status):
    hook.status = lambda body: status
    dispatcher = desk.start({"url": hook.url, "wings": ["a"]})
    desk.tell("x")
    desk.tell("x", cleared_s=9.0)
    assert not dispatcher.failing()
    desk.until(lambda: len(hook.requests) >= 7, step_s=1.0)
    # The waits are 1, 2, 4, 8, 16 and 30 s.
    assert desk.now_s >= 1_800_000_061
    assert f"status {status}" in dispatcher.failing("bed_1", desk.place)["r0"]
    assert not dispatcher.failing("bed_2", Place(wing="b"))
    hook.status = lambda body: 200
    desk.until(lambda: len(hook.taken) == 2 and not dispatcher.failing(), step_s=1.0)
    assert hook.events() == [("raised", "x"), ("cleared", "x")]
    assert len({headers["Idempotency-Key"] for _, headers in hook.requests}) == 2
    desk.until(lambda: desk.stored().count('"sent"') == 2)
    assert [line["outcome"] for line in desk.log()][-3:] == ["failed", "sent", "sent"]


def test_a_message_that_the_peer_refuses_holds_up_no_other_and_is_given_up(desk, hook):
    hook.status = lambda body: 400 if body["alert"]["id"] == "bad" else 200
    desk.start({"url": hook.url})
    desk.tell("bad")
    desk.tell("good")
    desk.until(lambda: hook.events() == [("raised", "good")])
    desk.until(lambda: "given_up" in desk.stored(), step_s=sender.GIVE_UP_S)


def test_a_route_that_hangs_delays_no_other_and_is_reported(desk, hook):
    stuck = desk.peer(Webhook())
    stuck.answering.clear()
    dispatcher = desk.start({"url": stuck.url}, {"url": hook.url})
    for name in "xyz":
        desk.tell(name)
    desk.until(lambda: len(hook.taken) == 3 and stuck.requests)
    desk.now_s += sender.FAILING_S
    assert "no answer" in dispatcher.failing()["r0"]
    stuck.answering.set()


def test_messages_and_escalations_outlast_a_kill_and_nothing_is_sent_twice(desk, hook):
    down, charge = desk.peer(Webhook()), desk.peer(Webhook())
    down.status = lambda body: 503
    routes = {"url": hook.url}, {"url": down.url}, {"url": charge.url, "after_s": 120}
    first = desk.start(*routes)
    desk.tell("x")
    desk.until(lambda: '"sent"' in desk.stored() and '"r0": []' in desk.stored())
    # A kill leaves the file as it is now, without whatever closing would write.
    file = desk.folder / "delivery" / "alerts-outbox.json"
    left = file.read_bytes()
    first.close()
    file.write_bytes(left)
    down.status = lambda body: 200
    desk.now_s += 120
    desk.start(*routes)
    desk.tell("x")
    desk.until(lambda: down.taken and charge.taken)
    desk.tell("x", cleared_s=9.0)
    desk.until(lambda: all(len(peer.taken) > 1 for peer in (hook, down, charge)))
    assert hook.events() == down.events() == charge.events() == [("raised", "x"), ("cleared", "x")]


@pytest.mark.parametrize("text", ["", "\0\0\0", "[]", '{"version": 2}', '{"version": 1}'])
def test_a_damaged_outbox_is_reported_and_stops_no_alert(desk, hook, text):
    (desk.folder / "delivery").mkdir()
    (desk.folder / "delivery" / "alerts-outbox.json").write_text(text)
    desk.start({"url": hook.url})
    desk.tell("x")
    desk.until(lambda: hook.taken)
    assert "cannot be read" in desk.warnings[0]


def test_a_disk_that_cannot_be_written_stops_no_alert_and_is_tried_again(desk, hook):
    (desk.folder / "delivery").write_text("in the way")
    desk.start({"url": hook.url})
    desk.tell("x")
    desk.until(lambda: hook.taken and desk.warnings)
    (desk.folder / "delivery").unlink()
    desk.until(lambda: '"sent"' in desk.stored())


def test_a_full_outbox_gives_up_its_oldest_and_logs_that(desk, hook, monkeypatch):
    monkeypatch.setattr(outbox, "MOST_WAITING", 2)
    hook.status = lambda body: 500
    desk.start({"url": hook.url})
    for name in "xyz":
        desk.tell(name)
    assert [x["alert_id"] for x in desk.log() if x["outcome"] == "given_up"] == ["x"]


def test_erasing_a_span_leaves_no_trace_of_it_and_keeps_the_others(desk, hook):
    hook.status = lambda body: 500
    dispatcher = desk.start({"url": hook.url, "resident_names": True})
    desk.tell("hers", raised_s=100.0)
    desk.tell("next", Place(resident="Bob"), raised_s=200.0)
    desk.tell("neighbour", Place(resident="Cy"), bed="bed_2", raised_s=100.0)
    desk.until(lambda: desk.stored().count('"failed"') == 3)
    assert "Ada" in desk.stored()
    desk.until(lambda: dispatcher.erase("bed_1", 50.0, 200.0))
    assert not any(trace in desk.stored() for trace in ("Ada", "hers"))
    hook.status = lambda body: 200
    desk.until(lambda: len(hook.taken) == 2, step_s=1.0)
    assert {name for _, name in hook.events()} == {"next", "neighbour"}


def test_secrets_are_read_at_each_use_from_files_and_the_environment(desk, hook, monkeypatch):
    monkeypatch.setenv("BRIDGE", f"{hook.url}/from-the-environment")
    dispatcher = desk.start({"url": "${BRIDGE}", "authorization": "Bearer ${file:token}"})
    # A missing secret shows before an alert needs it.
    assert "token cannot be read" in desk.until(dispatcher.failing, step_s=5.0)["r0"]
    (desk.folder / "token").write_text("s3cret\r\n", "utf-8-sig")
    desk.until(lambda: not dispatcher.failing(), step_s=5.0)
    desk.tell("x")
    desk.until(lambda: hook.taken)
    path, headers = hook.requests[0]
    assert (path, headers["Authorization"]) == ("/from-the-environment", "Bearer s3cret")


def test_no_failure_shows_a_secret(desk, hook, caplog, capfd):
    caplog.set_level("INFO")
    hook.status = lambda body: 401
    nobody = f"127.0.0.1:{free_port()}"
    routes = [
        {"url": f"http://me:S3CRET@{nobody}/S3CRET?key=S3CRET"},
        {"url": f"{hook.url}/S3CRET", "authorization": "Bearer S3CRET\nX: y"},
        {"url": f"https://127.0.0.1:{hook.port}/S3CRET"},
        {"kind": "apprise", "url": f"json://me:S3CRET@127.0.0.1:{hook.port}/S3CRET"},
        {"kind": "apprise", "url": f"json://{nobody}/S3CRET"},
        {"kind": "apprise", "url": "nosuch://S3CRET"},
        {"kind": "mqtt", "url": f"mqtt://me:S3CRET@{nobody}"},
    ]
    dispatcher = desk.start(*routes, heartbeat={"url": f"http://{nobody}/S3CRET"})
    desk.tell("x")
    desk.until(lambda: all(f'"r{at}", "outcome": "failed"' in desk.stored() for at in range(7)))
    desk.now_s += sender.FAILING_S
    failing = dispatcher.failing()
    assert "connection refused" in failing["r0"]
    assert "status 401" in failing["r3"]
    dispatcher.close()
    shown = f"{failing} {desk.warnings} {desk.stored()} {caplog.text} {capfd.readouterr()}"
    assert "s3cret" not in shown.lower()
    assert not any(path.stat().st_mode & 0o077 for path in desk.folder.glob("delivery/*"))


def test_the_heartbeat_comes_at_its_interval_and_only_with_ticks(desk, hook):
    desk.start(heartbeat={"url": hook.url, "every_s": 60})
    desk.until(lambda: hook.taken)
    began_s = desk.now_s
    desk.until(lambda: len(hook.taken) == 3, step_s=10.0)
    assert desk.now_s >= began_s + 120
