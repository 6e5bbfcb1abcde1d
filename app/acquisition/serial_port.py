"""A serial port or a serial device server: opening it, hearing it out, and losing it."""

import errno
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial

from app.acquisition.source import SourceFault
from app.acquisition.wiring import SourceSpec

# An unplugged adapter raises these as readily as SerialException, which is an OSError.
if sys.platform == "win32":
    PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)
else:
    import termios

    PORT_ERRORS = (OSError, termios.error)
_OPENING_ERRORS: tuple[type[Exception], ...] = (*PORT_ERRORS, ValueError)

_PARITIES = {"none": serial.PARITY_NONE, "even": serial.PARITY_EVEN, "odd": serial.PARITY_ODD}


class Port:
    """`line` is pyserial's port, on which a read waits for `patience` seconds at most."""

    def __init__(self, name: str, spec: SourceSpec, patience: float) -> None:
        self.label = f'"{name}" on {spec.port}'
        self._spec, self._patience = spec, patience
        self.line: serial.SerialBase = serial.Serial()

    def open(self) -> None:
        self.close()
        spec = self._spec
        try:
            self.line = serial.serial_for_url(
                spec.port,
                baudrate=spec.baud,
                bytesize=spec.data_bits,
                parity=_PARITIES[spec.parity],
                stopbits=spec.stop_bits,
                rtscts=spec.handshake == "rts-cts",
                xonxoff=spec.handshake == "xon-xoff",
                timeout=self._patience,
                write_timeout=max(spec.timeout, 1.0),
                exclusive=True,
            )
        except _OPENING_ERRORS as error:
            raise self._unopened(error) from None

    def _unopened(self, error: Exception) -> SourceFault:
        number, words = getattr(error, "errno", None), str(error)
        # Windows refuses access to a port that is open, and pyserial passes on only the words.
        if number in (errno.EAGAIN, errno.EBUSY) or "PermissionError" in words:
            code, text = "in-use", "is in use: close the other program or source that holds it"
        elif number == errno.EACCES:
            code, text = "bad-setup", "may not be opened: add this user to the group dialout"
        elif "configure" in words or not isinstance(error, OSError):
            code, text = "bad-setup", "does not take these settings: check port, baud and parity"
        elif "://" in (self._spec.port or ""):
            code, text = "unplugged", "cannot be reached: check the device server and its address"
        else:
            code, text = "unplugged", "is not there: plug it in, or see `tailrace devices`"
        return SourceFault(code, f"The port of {self.label} {text}.")

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Turn the loss of the port into a fault."""
        try:
            yield
        except serial.SerialTimeoutException:
            message = f"{self.label} takes no requests: check the cable and the handshake."
            raise SourceFault("timeout", message) from None
        except PORT_ERRORS:
            message = f"The port of {self.label} was lost: check the adapter and its cable."
            raise SourceFault("unplugged", message) from None

    def receive(self) -> bytes:
        return self.line.read(4096)

    def drain(self, quiet: float) -> bool:
        """Discard what comes until the line has been `quiet` for so long; false if it never is."""
        began = heard = time.monotonic()
        while heard - began < 2 * self._spec.timeout:
            if self.receive():
                heard = time.monotonic()
            elif time.monotonic() - heard >= quiet:
                return True
        return False

    def close(self) -> None:
        with suppress(*PORT_ERRORS):
            self.line.close()
