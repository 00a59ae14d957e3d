"""Play a bag through the live nodes, and a polysomnogram in step with it."""

import argparse
import os
import select
import sys
import tempfile
from contextlib import ExitStack, closing
from functools import cache
from pathlib import Path

from bed_bringup.replay import ENDS_WITH, add_replay_arguments, refuse_to_disturb, replay_plan
from bed_bringup.supervisor import require_ros, supervise
from bed_common.errors import InputError
from bed_recording.replay.position import parse_position

KEYS = "Enter pauses and resumes; a time, such as 1:30:00, and Enter goes there; Ctrl-C stops."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_replay_arguments(parser)
    parser.epilog = KEYS


def run(args: argparse.Namespace) -> int:
    require_ros()
    from bed_recording.nodes.remote import Remote

    with ExitStack() as cleanup:
        scratch = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="smartbed-")))
        replay = replay_plan(args, scratch)
        refuse_to_disturb(replay, scratch)
        for line in (*replay.notes, *([KEYS] if _owns_terminal() else [])):
            print(line, flush=True)
        # Made late, as processes should not be started from one that runs DDS's threads.
        remote = cache(lambda: cleanup.enter_context(closing(Remote())))

        def obey() -> bool:
            line = _typed_line()
            try:
                if line.strip():
                    offset_s = parse_position(line.strip())
                    remote().seek(offset_s)
                elif line:
                    remote().toggle_paused()
            except InputError as error:
                print(f"smartbed: {error}", file=sys.stderr)
            return False

        return supervise(replay.processes, until=obey, ends_with=ENDS_WITH)


def _owns_terminal() -> bool:
    """A job in the background is stopped if it reads, and a pipe is meant for someone else."""
    try:
        return os.tcgetpgrp(0) == os.getpgrp()
    except OSError:
        return False


def _typed_line() -> str:
    if _owns_terminal() and select.select([0], [], [], 0)[0]:
        return os.read(0, 4096).decode(errors="replace")
    return ""
