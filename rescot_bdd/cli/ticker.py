"""A status line whose clock keeps running while the command is busy.

A BDD operation can hold the interpreter lock for minutes. So the supervisor's process draws the line where there is
one, and a thread does elsewhere.
"""

import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress

CLEAR = "\r\x1b[K"
_TICK_SECONDS = 0.2

Write = Callable[[str], object]


class Ticker:
    """One side sends lines of text, and the other draws the latest. An empty line clears it, and is acknowledged."""

    inherited: "Ticker | None" = None  # the supervisor's, in its worker

    def __init__(self) -> None:
        self._sending, self._drawing = socket.socketpair()

    @contextmanager
    def drawing(self, write: Write) -> Iterator[None]:
        thread = threading.Thread(target=self._draw, args=(write,), daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._sending.shutdown(socket.SHUT_WR)
            thread.join()
            self._sending.close()
            self._drawing.close()

    def _draw(self, write: Write) -> None:
        self._drawing.settimeout(_TICK_SECONDS)
        text, rest, start = b"", b"", 0.0

        while True:
            try:
                if not (received := self._drawing.recv(4096)):
                    return
                *lines, rest = (rest + received).split(b"\n")
            except TimeoutError:
                lines = [text] if text else []
            for line in lines:
                text, start = line, start if text else time.monotonic()
                with suppress(OSError):  # The command must go on without its terminal.
                    write(f"{CLEAR}{text.decode()}, {time.monotonic() - start:.1f} s" if text else CLEAR)
                if not text:
                    self._drawing.sendall(b"\n")

    def show(self, text: str) -> None:
        self._sending.sendall((" ".join(text.split()) or "working").encode(errors="replace") + b"\n")

    def clear(self) -> None:
        """It returns once the line is gone, so that nothing is drawn over what is printed next."""
        self._sending.sendall(b"\n")
        self._sending.recv(1)


@contextmanager
def ticking(write: Write) -> Iterator[Callable[[str], None]]:
    """Gives the function that sets the line's text."""
    ticker = Ticker.inherited or Ticker()
    with nullcontext() if Ticker.inherited else ticker.drawing(write):
        try:
            yield ticker.show
        finally:
            ticker.clear()
