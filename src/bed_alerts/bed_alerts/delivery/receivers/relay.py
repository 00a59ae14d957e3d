"""A dry contact for a nurse-call system: one coil of a Modbus TCP module.

The coil is on while all is well, and is written each second. Off calls, so a module that loses its
power calls, and so does one whose watchdog no longer hears this host.
"""

import logging
import time
from collections.abc import Callable

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU

from bed_alerts.delivery.errors import DeliveryError
from bed_alerts.delivery.message import Message
from bed_alerts.delivery.receivers.receiver import Context, Receiver, State
from bed_alerts.delivery.settings import RelayRoute

# The module is on the local network, and the next write is never far off.
TIMEOUT_S = 2.0
# Long enough for a nurse-call input to see the contact move.
PULSE_S = 0.5
TEST_CALL_S = 2.0

# It would log each failed write, once a second.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)


class RelayReceiver(Receiver):
    takes_messages = False

    def __init__(self, route: RelayRoute, context: Context) -> None:
        self._route = route
        self._client = ModbusTcpClient(route.address, port=route.port, timeout=TIMEOUT_S, retries=0)
        self._calls: set[str] = set()
        self._driving = False

    def show(self, state: State) -> str:
        self._driving, calls = True, set(state.calls)
        new = calls - self._calls
        if new and self._calls:
            # A call that was cancelled at the nurse-call panel must not hide the next.
            self._write(on=True)
            time.sleep(PULSE_S)
        self._write(on=not calls)
        ended, self._calls = self._calls and not calls, calls
        return "calling" if new else "quiet" if ended else ""

    def test(self, message: Message) -> str:
        route = self._route
        was_on = self._ask(lambda: self._client.read_coils(route.coil, device_id=route.unit)).bits[
            0
        ]
        for on, lasts_s in ((True, PULSE_S), (False, TEST_CALL_S), (was_on, 0.0)):
            self._write(on=on)
            time.sleep(lasts_s)
        return f"called for up to {TEST_CALL_S:g} s"

    def close(self) -> None:
        try:
            # Nobody watches the beds from here on, also where the module has no watchdog.
            if self._driving:
                self._write(on=False)
        finally:
            self._disconnect()

    def _write(self, *, on: bool) -> None:
        self._ask(lambda: self._client.write_coil(self._route.coil, on, device_id=self._route.unit))

    def _ask(self, request: Callable[[], ModbusPDU]) -> ModbusPDU:
        try:
            answer = request()
        except (ModbusException, OSError):
            self._disconnect()
            raise DeliveryError("the module does not answer") from None
        if answer.isError():
            raise DeliveryError(f"the module refuses coil {self._route.coil}; check coil and unit")
        return answer

    def _disconnect(self) -> None:
        self._client.close()  # type: ignore[no-untyped-call]
