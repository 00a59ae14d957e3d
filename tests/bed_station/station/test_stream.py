import asyncio

import pytest

from bed_station.web.stream import Stream


@pytest.mark.parametrize("turns", range(4))
def test_the_stream_stops_though_an_alert_changes_at_that_moment(turns):
    async def stop():
        stream = Stream(ward=None, guard=None)
        sending = asyncio.create_task(stream.run())
        for _ in range(3):
            await asyncio.sleep(0)
        stream.changed()
        for _ in range(turns):
            await asyncio.sleep(0)
        sending.cancel()
        await asyncio.wait([sending], timeout=5)
        return sending.cancelled()

    assert asyncio.run(stop())
