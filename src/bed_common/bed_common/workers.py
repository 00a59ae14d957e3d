"""Runs independent jobs in processes of their own, so that one's crash costs no other."""

import multiprocessing
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from bed_common.errors import InputError, sentence

JobT = TypeVar("JobT")
ResultT = TypeVar("ResultT")


def run_jobs(
    work: Callable[[JobT], ResultT], jobs: Iterable[JobT], at_once: int
) -> Iterator[tuple[JobT, ResultT | InputError]]:
    """Yield each job as it ends, with its result or with the error that says why it has none."""
    context = multiprocessing.get_context("spawn")
    waiting = deque(jobs)
    running: dict[Any, tuple[JobT, BaseProcess]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < at_once:
                job, (reader, writer) = waiting.popleft(), context.Pipe(duplex=False)
                started = context.Process(target=_serve, args=(work, job, writer), daemon=True)
                started.start()
                writer.close()
                running[reader] = job, started
            for ended in wait(list(running)):
                job, process = running.pop(ended)
                yield job, _outcome(ended, process)
    finally:
        for _, process in running.values():
            process.terminate()
            process.join()


def _serve(work: Callable[[JobT], object], job: JobT, writer: Connection) -> None:
    # Ctrl-C reaches every process of the terminal. The parent ends its workers, which tidy up.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    try:
        writer.send(work(job))
    except (InputError, OSError) as error:
        writer.send(InputError(sentence(error)))


def _outcome(reader: Any, process: BaseProcess) -> Any:
    with reader:
        try:
            return reader.recv()
        except EOFError:
            process.join()
            return InputError(f"its process ended with status {process.exitcode} and no result")
        finally:
            process.join()
