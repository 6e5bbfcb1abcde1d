"""Made-up serial instruments, at the far end of a loopback socket or of a pseudo-terminal."""

import os
import select
import socket
import struct
import threading
import time
from contextlib import suppress


class Instrument:
    """Sends what `answer(request)` returns, or what `chatter()` does every few milliseconds.

    With a `link`, that path leads to a pseudo-terminal, as a udev name does to an adapter.
    """

    def __init__(self, answer=None, *, chatter=None, link=None):
        self.answer, self.chatter, self._link = answer, chatter, link
        self.requests, self._number = [], 0
        self.plug_in()

    def plug_in(self):
        self._unplugged = threading.Event()
        if self._link:
            import tty

            near, far = os.openpty()
            tty.setraw(far)
            os.set_blocking(near, False)
            self._link.symlink_to(os.ttyname(far))
            self.port, serve, ends = str(self._link), self._serve_terminal, (near, far)
        else:
            listener = socket.create_server(("127.0.0.1", self._number))
            self._number = listener.getsockname()[1]
            self.port = f"socket://127.0.0.1:{self._number}"
            serve, ends = self._serve_socket, (listener,)
        self._thread = threading.Thread(target=serve, args=ends, daemon=True)
        self._thread.start()

    def unplug(self):
        self._unplugged.set()
        self._thread.join()

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self.unplug()

    def _serve_terminal(self, near, far):
        def send(reply):
            with suppress(BlockingIOError):  # as on a wire, what nobody takes is lost
                os.write(near, reply)

        self._talk(near, lambda: os.read(near, 256), send)
        self._link.unlink()
        os.close(near)
        os.close(far)

    def _serve_socket(self, listener):
        with listener:
            while not self._unplugged.is_set():
                if select.select([listener], [], [], 0.01)[0]:
                    with listener.accept()[0] as peer, suppress(ConnectionError):
                        self._talk(peer, lambda peer=peer: peer.recv(256), peer.sendall)

    def _talk(self, end, receive, send):
        while not self._unplugged.is_set():
            if select.select([end], [], [], 0.004)[0]:
                if not (request := receive()):
                    return
                self.requests.append(request)
                send((self.answer and self.answer(request)) or b"")
            elif self.chatter:
                send(self.chatter())


def late_once(answer, seconds):
    """The same instrument, but slow over its next reply. What is sent meanwhile has to queue."""
    delays = [0.06, seconds]  # the reply that had to queue follows on its own

    def slowly(request):
        time.sleep(delays.pop() if delays else 0)
        return answer(request)

    return slowly


def with_crc(frame):
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ 0xA001 if crc & 1 else crc >> 1
    return frame + struct.pack("<H", crc)


def modbus_slaves(registers):
    """Answers from `registers`: {(address, function, register): word}."""

    def answer_one(request):
        address, function, first, count = struct.unpack(">BBHH", request[:6])
        if request != with_crc(request[:6]) or address not in {key[0] for key in registers}:
            return b""
        words = [registers.get((address, function, first + n)) for n in range(count)]
        if None in words:
            return with_crc(bytes([address, function | 0x80, 2]))
        return with_crc(struct.pack(f">BBB{count}H", address, function, 2 * count, *words))

    return lambda sent: b"".join(answer_one(sent[n : n + 8]) for n in range(0, len(sent), 8))
