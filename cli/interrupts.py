"""Ctrl-C and SIGTERM, wherever they strike.

Both raise KeyboardInterrupt, so that workers are stopped and drafts removed. But the exception does not always arrive
as itself: extension modules turn it into other errors or print it, and in a destructor or callback it is dropped.
"""

import os
import signal
import sys

TYPE_CHECKING = False  # importing typing takes milliseconds
if TYPE_CHECKING:
    from typing import Any

_RETRY_SECONDS = 0.01


class Watch:
    def __init__(self) -> None:
        self.interrupted = False  # from then on, any error is taken for the interrupt's doing
        self.over = False  # the exit code is settled

    def start(self) -> None:
        sys.excepthook, sys.unraisablehook = self._uncaught, self._dropped
        signal.signal(signal.SIGTERM, self._interrupt)
        if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:  # a shell shields its background jobs so
            signal.signal(signal.SIGINT, self._interrupt)

    def ignore(self) -> None:
        """Python takes its handlers away as it shuts down, and a signal would then replace the exit code."""
        if hasattr(signal, "setitimer"):
            signal.setitimer(signal.ITIMER_REAL, 0)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)

    def _interrupt(self, *_: object) -> None:
        self.interrupted = True
        if not self.over:
            raise KeyboardInterrupt

    def _uncaught(self, *details: "Any") -> None:
        if not self.interrupted:
            sys.__excepthook__(*details)

    def _dropped(self, dropped: "sys.UnraisableHookArgs") -> None:
        if not self.interrupted:
            sys.__unraisablehook__(dropped)
        elif isinstance(dropped.exc_value, KeyboardInterrupt) and hasattr(signal, "setitimer"):
            # Raised from here it would be dropped again, so it is sent anew in a moment.
            signal.signal(signal.SIGALRM, lambda *_: os.kill(os.getpid(), signal.SIGTERM))
            signal.setitimer(signal.ITIMER_REAL, _RETRY_SECONDS)


WATCH = Watch()
