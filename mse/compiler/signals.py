"""Keep signal handlers from running in the middle of a kernel's call.

Numba calls small Python functions while it builds a kernel's results, and Python runs any waiting signal handler there.
Numba does not expect an exception at that point, such as Ctrl-C's or a scheduler's. It raises a `SystemError` in its
place, or crashes. So the signal is held until the kernel has returned, or the compiler begins its next pass.
"""

import contextlib
import signal
import threading
from collections.abc import Iterator
from types import FrameType

STOP_SIGNALS = tuple(
    getattr(signal, name)
    for name in ("SIGTERM", "SIGINT", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU")
    if hasattr(signal, name)
)
HELD: list[int] = []  # the signals that are waiting for a kernel to return

_KERNEL_CALL = "_Kernel.__call__"


@contextlib.contextmanager
def signals_between_kernels() -> Iterator[None]:
    """Within this, the handlers of stop signals run only between the calls of kernels."""
    in_main_thread = threading.current_thread() is threading.main_thread()  # no other thread runs handlers
    handlers = {
        number: handler for number in STOP_SIGNALS if in_main_thread and callable(handler := signal.getsignal(number))
    }

    def hold(number: int, frame: FrameType | None) -> None:
        if _called_by_a_kernel(frame):
            HELD.append(number)
        else:
            handlers[number](number, frame)

    try:
        for number in handlers:
            signal.signal(number, hold)
        yield
    finally:
        for number, handler in handlers.items():
            if signal.getsignal(number) is hold:
                signal.signal(number, handler)


def release_held() -> None:
    while HELD:
        signal.raise_signal(HELD.pop(0))


def _called_by_a_kernel(frame: FrameType | None) -> bool:
    """Whether this frame is within the call of a kernel, and not at a point where signals are released."""
    while frame:
        if frame.f_code is release_held.__code__:
            return False
        frame = frame.f_back
        if frame and frame.f_code.co_qualname == _KERNEL_CALL:
            return True
    return False
