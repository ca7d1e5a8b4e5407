"""Who may connect: addresses, CURVE keys, and the sockets that enforce them."""

import errno
import os
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path
from typing import NamedTuple, Self

import zmq
from zmq.auth import create_certificates, load_certificate, load_certificates
from zmq.auth.thread import ThreadAuthenticator

from world_server.errors import InputError

ANY_LOOPBACK_PORT = "tcp://127.0.0.1:*"
MAX_MESSAGE = 2**16  # bytes; ZeroMQ cuts a connection that announces more
_QUEUED = 32  # messages from one peer; beyond these it has to wait
_LINGER_MS = 1000
_OTHER_FILES = 100  # that a world has open besides its robots' connections

Socket = zmq.Socket[bytes]


class CurveKeys(NamedTuple):
    """A socket's own secret key, and the public keys that it admits."""

    secret: bytes
    admitted: frozenset[bytes]

    def callback(self, domain: str, key: bytes) -> bool:
        """What pyzmq's authenticator asks."""
        return key in self.admitted


class Sockets:
    """Owns the world's sockets. Leaving the `with` block closes them all."""

    def __init__(self) -> None:
        self.context: zmq.Context[Socket] = zmq.Context()
        self._authenticator: ThreadAuthenticator | None = None
        self._sockets: list[Socket] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for socket in self._sockets:
            socket.close()
        if self._authenticator:
            self._authenticator.stop()
        self.context.term()

    def socket(self, kind: int, options: Iterable[tuple[int, int]] = ()) -> Socket:
        socket = self.context.socket(kind)
        self._sockets.append(socket)
        for option, value in ((zmq.LINGER, _LINGER_MS), (zmq.MAXMSGSIZE, MAX_MESSAGE), (zmq.RCVHWM, _QUEUED), *options):
            socket.set(option, value)
        return socket

    def bind(self, socket: Socket, endpoint: str, keys: CurveKeys | None) -> str:
        """Listen, and return the endpoint with its port filled in."""
        socket.ipv6 = "[" in endpoint
        if keys:
            if self._authenticator is None:  # without one, CURVE encrypts but admits anybody
                self._authenticator = ThreadAuthenticator(self.context)
                self._authenticator.start()
            domain = str(self._sockets.index(socket))
            self._authenticator.configure_curve_callback(domain, keys)
            socket.zap_domain, socket.curve_secretkey, socket.curve_server = domain.encode(), keys.secret, True
        try:
            socket.bind(endpoint.replace("//localhost:", "//127.0.0.1:"))
        except zmq.ZMQError as error:
            if error.errno in (zmq.EADDRINUSE, errno.EADDRINUSE):
                raise InputError(f"{endpoint}: the port is in use; stop what holds it, or choose another") from None
            raise InputError(f"{endpoint}: cannot listen there: {zmq.strerror(error.errno or 0)}") from None
        return socket.get_string(zmq.LAST_ENDPOINT)


def local_endpoint() -> str:
    """For robots on this machine. A Unix socket costs less than TCP, and on Linux it needs no file to clean up."""
    return f"ipc://@spillswarm-{os.urandom(8).hex()}" if sys.platform == "linux" else ANY_LOOPBACK_PORT


def allow_open_files(robots: int, each: int = 1) -> None:
    """Raise this process's soft limit, which is as low as 256 on macOS, or refuse if the hard one is too low."""
    if sys.platform == "win32":
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    needed = each * robots + _OTHER_FILES
    if 0 <= soft < 2 * needed:  # twice, for robots that connect again before their old connections have closed
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (min(2 * needed, hard) if hard >= 0 else 2 * needed, hard))
    if 0 <= (limit := resource.getrlimit(resource.RLIMIT_NOFILE)[0]) < needed:
        raise InputError(
            f"{robots} robot processes need {needed} open files, and the limit is {limit}; "
            f"raise it (`ulimit -n {needed}`), or use fewer"
        )


def host_of(endpoint: str) -> str:
    match = re.fullmatch(r"tcp://([^/;\s]+):(\*|[0-9]{1,5})", endpoint)
    if not match or (match[2] != "*" and int(match[2]) > 65535):
        raise InputError(f"{endpoint}: expected an endpoint like tcp://127.0.0.1:5555")
    return match[1]


def robot_keys(endpoint: str, keys: Path | None, insecure: bool) -> CurveKeys | None:
    """The keys for the robots' socket. Only loopback may do without, unless the user insists."""
    host = host_of(endpoint)
    if keys is not None:
        return _read_keys(keys)
    with suppress(ValueError):
        insecure = insecure or host == "localhost" or ip_address(host.strip("[]")).is_loopback
    if not insecure:
        raise InputError(
            f"{endpoint}: other machines could reach this address; give --keys (`swarm keys` makes them), "
            "or --insecure on a network you trust"
        )
    return None


def make_keys(folder: Path) -> None:
    """Write `world/` and `robot/`, each with its own secret key and the other's public one."""
    for side in ("world", "robot"):
        (folder / side).mkdir(mode=0o700)
    for side, other in (("world", "robot"), ("robot", "world")):
        public, secret = map(Path, create_certificates(folder / side, side))
        secret.chmod(0o600)
        public.rename(folder / other / public.name)


def _read_keys(folder: Path) -> CurveKeys:
    hint = "give the `world` folder that `swarm keys` made"
    try:
        _, secret = load_certificate(folder / "world.key_secret")
        admitted = frozenset(load_certificates(folder))
        zmq.curve_public(secret or b"")
    except (OSError, ValueError, zmq.ZMQError):
        raise InputError(f"--keys {folder}: no usable world.key_secret and public keys there; {hint}") from None
    if not (secret and admitted):
        raise InputError(f"--keys {folder}: no robot's public key is there; {hint}")
    return CurveKeys(secret, admitted)
