"""End the process soon after Ctrl-C, even in the midst of compiled code."""

import os
import signal
import socket
import threading
import time

from roboadvise_cli.support.files import SWAPPING
from roboadvise_cli.support.progress import tell

INTERRUPTED = 130
INTERRUPTED_TEXT = "Interrupted. A run carries on from where it stopped if you give the same command again."

_SECONDS_TO_TIDY_UP = 1.2


def stop_soon_after_ctrl_c() -> None:
    """Python raises `KeyboardInterrupt` only between its own steps, so a thread waits for the signal too."""
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's `&` would have it ignored
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    signal.set_wakeup_fd(sender.detach())
    threading.Thread(target=_wait_for_ctrl_c, args=(receiver,), daemon=True).start()


def _wait_for_ctrl_c(receiver: socket.socket) -> None:
    while receiver.recv(1) != bytes([signal.SIGINT]):
        pass
    time.sleep(_SECONDS_TO_TIDY_UP)
    with SWAPPING:
        tell(INTERRUPTED_TEXT)
        os._exit(INTERRUPTED)
