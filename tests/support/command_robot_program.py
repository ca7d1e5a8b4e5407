"""A robot for `exec:` that knows only the protocol: `command_robot_program.py ENDPOINT FOLDER [FLAW]`.

It leaves a file in FOLDER for each of its processes, named by the process id.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

endpoint, folder, flaw = (*sys.argv[1:], "")[:3]
Path(folder, str(os.getpid())).touch()
if flaw.endswith("with_family"):
    for leaves in (False, True):
        Path(folder, str(subprocess.Popen(["sleep", "600"], start_new_session=leaves).pid)).touch()
if flaw == "quits_at_once":
    sys.exit("no licence file")
if flaw.startswith("never_joins"):
    time.sleep(600)

import msgpack  # noqa: E402
import zmq  # noqa: E402

socket = zmq.Context().socket(zmq.DEALER)
socket.linger, socket.rcvtimeo = 0, 3000 if flaw == "impatient" else 600_000
socket.connect(endpoint)
socket.send(msgpack.packb(["join", 1, {"badge": os.urandom(16)}]))
while (message := msgpack.unpackb(socket.recv()))[0] != "bye":
    if message[0] == "welcome":
        me, heard = message[2], 0
        storage = {"boots": me["storage"].get("boots", 0) + 1}
    elif message[0] == "tick":
        _, tick, _, _, radio = message
        if (tick, me["id"]) == (3, 1):
            if flaw.startswith("hangs"):
                time.sleep(600)
            elif flaw == "exits":
                sys.exit("out of range")
            elif flaw == "babbles":
                socket.send(b"\xc1")
        heard += len(radio)
        beliefs = {"id": me["id"], "heard": heard, "gain": me["params"].get("gain")} | storage
        socket.send(msgpack.packb(["command", tick, 0.001, 0.5, False, 1, b"hi", None, None, beliefs, storage]))
