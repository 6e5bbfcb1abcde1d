"""The way to NI-DAQmx, here or behind a gRPC device server, and what its errors mean."""

import re
import time
from contextlib import suppress
from typing import Any

import nidaqmx
from nidaqmx import GrpcSessionOptions, SessionInitializationBehavior, errors
from nidaqmx.system import System

from app.acquisition.source import SourceFault

NO_DRIVER = (
    "The NI-DAQmx driver is not on this computer: install it from ni.com, or name an NI gRPC"
    " Device Server."
)
NO_GRPC = "An NI gRPC Device Server needs more packages: install Tailrace with its `grpc` extra."

CALL_SECONDS = 15.0  # reserving a chassis takes a few
_LARGEST_REPLY = 2**27  # bytes
_NO_SUCH_DEVICE = -200220
_CODES = {
    "overrun": (-200279, -200361, -200010, -200019, -200141, -201314),
    "timeout": (-200284, -200474, -50400),
    "unplugged": (
        -88705, -88708, -88709, -88710, -89130, -200045, -200324, -201003, -201390, -50405, -50808,
    ),
    "in-use": (-50103, -200022, -89137, -201105, -201273, -201420),
}  # fmt: skip
_MESSAGES = {
    "overrun": "{} made samples faster than they were read: lower its rate or the load on the PC",
    "timeout": "{} stopped sending samples: check its power and cable",
    "unplugged": "{} is not connected: check its power and cable",
    "in-use": "{} is in use by another program: close that program or its test panel",
}


class Driver:
    """Makes tasks. With a `server`, HOST:PORT, they are made there. `label` leads each message."""

    def __init__(self, label: str, server: str | None) -> None:
        self._label, self._server = label, server
        self._channel: Any = None
        self.has_run = False  # once it has, an unknown device is a lost one, not a misspelt one

    def system(self) -> System:
        return System.remote(self._options("")) if self._server else System.local()

    def task(self, first_input: str, pause: float) -> nidaqmx.Task:
        """A new task. A living reader of the same input never rests for `pause` seconds."""
        if not self._server:
            return nidaqmx.Task()
        name = "tailrace_" + re.sub(r"\W", "_", first_input)
        new = self._options(name, SessionInitializationBehavior.INITIALIZE_SERVER_SESSION)
        try:
            return nidaqmx.Task(name, grpc_options=new)
        except errors.RpcError as error:
            if error.rpc_code.name != "ALREADY_EXISTS":
                raise
        self._clear_abandoned(name, pause)
        return nidaqmx.Task(name, grpc_options=new)

    def _clear_abandoned(self, name: str, pause: float) -> None:
        """A server keeps the task of a client that died, and with it the device."""
        attach = self._options(name, SessionInitializationBehavior.ATTACH_TO_SERVER_SESSION)
        task = nidaqmx.Task(name, grpc_options=attach)
        with suppress(errors.DaqError):  # a task that has failed, or is never read, has no position
            position = task.in_stream.curr_read_pos
            time.sleep(pause)
            if task.in_stream.curr_read_pos != position:
                raise SourceFault("in-use", _MESSAGES["in-use"].format(self._label) + ".")
        task.close()

    def _options(
        self,
        name: str,
        behaviour: SessionInitializationBehavior = SessionInitializationBehavior.AUTO,
    ) -> GrpcSessionOptions:
        if self._channel is None:
            self._channel = _connect(self._server or "")
        return GrpcSessionOptions(self._channel, name, initialization_behavior=behaviour)

    def close(self) -> None:
        if self._channel is not None:
            self._channel.close()
            self._channel = None

    def fault(self, error: errors.Error, subject: str = "its settings") -> SourceFault:
        """The library's error in plain words. `subject` is what was being set up."""
        if isinstance(error, errors.RpcError):
            return self._server_fault(error)
        if not isinstance(error, errors.DaqError):
            return SourceFault("no-driver", NO_DRIVER)
        number = error.error_code
        code = next((code for code, numbers in _CODES.items() if number in numbers), None)
        if number == _NO_SUCH_DEVICE and self.has_run:
            code = "unplugged"
        if code:
            return SourceFault(code, f"{_MESSAGES[code].format(self._label)} (NI error {number}).")
        return SourceFault(
            "bad-setup",
            f"{self._label} refuses {subject} (NI error {number}, {_gist(str(error))}): compare"
            " the rig file with `tailrace devices`.",
        )

    def _server_fault(self, error: errors.RpcError) -> SourceFault:
        server, status = f"The NI gRPC Device Server at {self._server}", error.rpc_code.name
        if status in ("UNAVAILABLE", "DEADLINE_EXCEEDED", "CANCELLED"):
            code = "timeout" if status == "DEADLINE_EXCEEDED" else "unplugged"
            return SourceFault(
                code, f"{server} does not answer: check that it runs, and the network to it."
            )
        return SourceFault(
            "bad-setup",
            f"{server} refuses a call ({_gist(error.description)}): check its address and version.",
        )


def _gist(message: str) -> str:
    """NI's first sentence, and the lines that say which values it would take."""
    first, *rest = message.strip().splitlines() or [""]
    limits = [
        line for line in rest if re.match(r"Requested|Maximum|Minimum|Possible|You Can", line)
    ]
    return "; ".join(part.strip().rstrip(".") for part in (first.split(". ")[0], *limits))


def _connect(server: str) -> Any:
    try:
        import grpc
        import nidaqmx._grpc_interpreter  # noqa: F401  (fails here if the extra is incomplete)
    except ImportError:
        raise SourceFault("no-driver", NO_GRPC) from None

    class Deadline(grpc.UnaryUnaryClientInterceptor):
        """The library sets none, so a cut cable would leave a call waiting for ever."""

        def intercept_unary_unary(self, proceed: Any, details: Any, request: Any) -> Any:
            seconds = CALL_SECONDS + getattr(request, "timeout", 0.0)
            return proceed(details._replace(timeout=seconds), request)

    options = [
        ("grpc.max_receive_message_length", _LARGEST_REPLY),
        ("grpc.enable_http_proxy", 0),  # an office's web proxy does not lead to the test stand
        ("grpc.use_local_subchannel_pool", 1),  # or a new channel inherits the old one's back-off
    ]
    return grpc.intercept_channel(grpc.insecure_channel(server, options), Deadline())
