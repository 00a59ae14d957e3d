"""Who hears what and when, without threads or peers."""

from datetime import UTC, datetime

import pytest

from bed_alerts.delivery.message import Place
from bed_alerts.delivery.routing import Router
from bed_alerts.delivery.settings import RelayRoute, WebhookRoute
from bed_common.results import Priority

NOON_S = datetime(2027, 1, 5, 12, tzinfo=UTC).timestamp()
ACKNOWLEDGED = {"acknowledged_s": 5.0, "acknowledged_by": "Sam"}


@pytest.fixture
def follow(desk):
    """Return, for some routes, a function that takes a time and a change and gives the events."""

    def make(*routes):
        router = Router(routes, UTC, {})

        def step(now_s, alert_id=None, place=desk.place, duty="all", **fields):
            if alert_id:
                router.update(desk.entry(alert_id, **fields), place, now_s, duty)
            step.messages = [message for _, message in router.due(now_s, NOON_S + now_s)]
            return [message.event for message in step.messages]

        return step

    return make


def test_a_route_hears_each_event_once(follow):
    step = follow(WebhookRoute(name="all"))
    assert step(0, "x") == ["raised"]
    assert step(1, "x", text="Newer words.") == []
    assert step(5, "x", **ACKNOWLEDGED) == ["acknowledged"]
    assert step(9, "x", cleared_s=9.0, **ACKNOWLEDGED) == ["cleared"]
    assert step(10, "x", cleared_s=9.0, **ACKNOWLEDGED) == []


@pytest.mark.parametrize(
    ("filters", "wing", "priority", "taken"),
    [
        ({}, "", Priority.MEDIUM, False),
        ({"min_priority": "medium"}, "", Priority.MEDIUM, True),
        ({"min_priority": "medium"}, "", Priority.LOW, False),
        ({"wings": ("a",)}, "A", Priority.HIGH, True),
        ({"wings": ("a",)}, "b", Priority.HIGH, False),
        ({"beds": ("bed_2",)}, "a", Priority.HIGH, False),
    ],
)
def test_a_route_takes_its_own_wings_beds_and_priorities(follow, filters, wing, priority, taken):
    step = follow(WebhookRoute(name="some", **filters))
    assert bool(step(0, "x", Place(wing=wing), priority=priority)) == taken


def test_a_shift_hears_what_is_unanswered_when_it_begins_and_the_end_after_its_hours(follow):
    step = follow(WebhookRoute(name="late", hours="13:00-14:00"))
    assert step(0, "x") == step(3599) == []
    assert step(3600) == ["raised"]
    assert step(9000, "x", cleared_s=9000.0) == ["cleared"]


def test_only_an_unacknowledged_alert_escalates_and_a_return_to_bed_is_no_answer(follow):
    step = follow(WebhookRoute(name="charge", after_s=120))
    assert step(0, "x") == step(0, "y") == step(5, "y", **ACKNOWLEDGED) == []
    assert step(60, "x", cleared_s=60.0) == step(119) == []
    assert step(120) == ["raised"]
    assert step.messages[0].alert["id"] == "x"


def test_a_pause_holds_an_escalation_back_without_restarting_it(follow):
    step = follow(WebhookRoute(name="charge", after_s=120))
    assert step(0, "x") == step(10, "x", entry={"suspended": True}) == step(500) == []
    assert step(501, "x") == ["raised"]


def test_a_worsening_does_not_put_off_the_escalation_and_is_never_called_over(follow):
    step = follow(WebhookRoute(name="all"), WebhookRoute(name="charge", after_s=120))
    step(0, "x")
    assert step(100, "x", cleared_s=100.0, entry={"outcome": "replaced"}) == ["closed"]
    assert step(100, "y", entry={"follows": "x", "call": 2}) == ["raised"]
    assert step.messages[0].title().startswith("Again: ")
    assert step(120) == ["raised"]


def test_a_process_serves_only_its_share_of_another_ones_alert(follow):
    routes = WebhookRoute(name="all"), WebhookRoute(name="charge", after_s=9), RelayRoute(name="b")
    for duty, counts in {"relays": [1, 0], "escalation": [0, 1]}.items():
        step = follow(*routes)
        assert [len(step(0, "x", duty=duty, raised_s=0.0)), len(step(9))] == counts


def test_only_a_route_that_asks_gets_the_residents_name_or_a_nurses_note(follow):
    step = follow(WebhookRoute(name="plain"), WebhookRoute(name="named", resident_names=True))
    step(0, "x")
    step(5, "x", entry={"note": "Ada is fine"}, **ACKNOWLEDGED)
    plain, named = (str(message.document()) + message.body(UTC) for message in step.messages)
    assert "Ada" not in plain
    assert "Room <12>" in plain
    assert "Ada Lovelace" in named
