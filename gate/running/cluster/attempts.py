"""One check's way through a cluster whose workers may die, freeze or run other code."""

import pickle
import time
import uuid
import warnings
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from ....model.errors import BnlError
from ..jobs import Answer, Job, build
from .roster import SILENCE, Roster, Worker, in_background
from .tasks import CHECK, OtherCode, run_check

GRACE = 10.0  # seconds beyond a check's limit, in which a worker may start its helper and send the answer
_MOST_LOSSES = 4


@dataclass
class Attempt:
    """A check that was handed to one worker."""

    worker: Worker
    task: Any  # Dask's future
    sent: float
    began: float | None = None  # when the worker first said that it runs the check
    compiling: float = 0.0  # seconds since then that do not count
    fetching: Future[Any] | None = None

    @property
    def seconds(self) -> float:
        return 0.0 if self.began is None else time.monotonic() - self.began - self.compiling


class OpenCheck:
    """An attempt on a worker that falls silent is kept beside the next: the worker may only be slow."""

    def __init__(self, client: Any, roster: Roster, job: Job) -> None:
        self._client, self._roster, self.job = client, roster, job
        self.attempts: list[Attempt] = []
        self._losses = 0

    @property
    def current(self) -> Attempt | None:
        return next((attempt for attempt in reversed(self.attempts) if attempt.worker.usable), None)

    @property
    def is_running(self) -> bool:
        attempt = self.current
        return attempt is not None and attempt.began is not None

    @property
    def is_queued(self) -> bool:
        """Whether its worker has been busy with other tasks for a while."""
        attempt = self.current
        return attempt is not None and attempt.began is None and time.monotonic() > attempt.sent + SILENCE

    def hand_to(self, worker: Worker) -> None:
        if queued := self.current:
            self._drop(queued)
        shunned, key = self._roster.shunned(), f"{CHECK}-{uuid.uuid4().hex}"
        with warnings.catch_warnings():
            # Dask suggests scattering large arguments, but scattered data is lost with the worker that holds it.
            warnings.filterwarnings("ignore", "Sending large graph")
            task = self._client.submit(
                run_check, build(), pickle.dumps(self.job), shunned, key=key, workers=[worker.address]
            )
        self.attempts.append(Attempt(worker, task, time.monotonic()))

    def answer(self) -> Answer | None:
        """None while it is still to come. This never waits."""
        for attempt in list(self.attempts):
            if (found := self._polled(attempt)) is not None:
                return found
        if self._losses >= _MOST_LOSSES:
            return Answer(reason="every worker that took this check died")
        current = self.current
        if current and current.seconds > self.job.timeout + GRACE:
            return Answer(reason=f"time limit; the worker {current.worker.address} did not end the check")
        return None

    def close(self) -> None:
        for attempt in list(self.attempts):
            self._drop(attempt)

    def _polled(self, attempt: Attempt) -> Answer | None:
        if attempt.began is None and attempt.task.key in attempt.worker.executing:
            attempt.began = time.monotonic()
        attempt.compiling = attempt.worker.compiling.get(attempt.task.key, attempt.compiling)
        if attempt.fetching is None and attempt.task.done():  # the worker may freeze before it hands the answer over
            attempt.fetching = in_background(self._client, lambda: self._client.gather(attempt.task))
        if attempt.fetching is not None and attempt.fetching.done():
            self._drop(attempt)
            return self._fetched(attempt.worker, attempt.fetching)
        if self._roster.workers.get(attempt.worker.address) is not attempt.worker:
            self._drop(attempt)
            self._losses += 1
        return None

    def _fetched(self, worker: Worker, fetching: Future[Any]) -> Answer | None:
        from distributed import CancelledError, KilledWorker

        try:
            answer: Answer = pickle.loads(fetching.result()).result()
            return answer
        except OtherCode as error:
            worker.refuse(str(error))
        except BnlError as error:
            return Answer.failed(error)
        except (KilledWorker, CancelledError, OSError):
            self._losses += 1
        except Exception as error:
            remedy = "install the same bnlkit and Dask on the scheduler and on every worker"
            return Answer(failure="error", reason=f"the cluster cannot run the check ({error!r}); {remedy}")
        return None

    def _drop(self, attempt: Attempt) -> None:
        """Releasing a task cancels it."""
        self.attempts.remove(attempt)
        if attempt.fetching is not None:
            attempt.fetching.cancel()
        attempt.task.release()
