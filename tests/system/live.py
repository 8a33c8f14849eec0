"""A real omtd on loopback, driven with plain pyzmq."""

import json
import os
import re
import subprocess
import time
from collections import namedtuple
from pathlib import Path

import numpy as np
import zmq
from microscope import flags_for
from results import Result

DEADLINE_S = 30
SOCKETS = ("frames", "maps", "control")

Usage = namedtuple("Usage", "memory_mib peak_mib processor_s descriptors threads")


def wait_for(condition):
    end = time.monotonic() + DEADLINE_S
    while not (value := condition()):
        assert time.monotonic() < end, "the condition never came true"
        time.sleep(0.01)
    return value


class Daemon:
    def __init__(self, program, folder, settings, options, wrapper=(), socket_options=None):
        """`wrapper` is a command, such as prlimit, that becomes the daemon."""
        self.socket_options = socket_options or {}
        own = {f"network.{name}": "tcp://127.0.0.1:*" for name in SOCKETS}
        own |= {"network.http": "off", "storage.state_dir": folder / "state"}
        self.pulls = not {"network.frames_socket", "network.frames_mode"} & set(settings)
        self.log_path = folder / f"omtd{len(list(folder.glob('omtd*.log')))}.log"
        with open(self.log_path, "w") as log:
            self.process = subprocess.Popen(
                [*wrapper, program, *flags_for(own | settings), *options], stderr=log
            )
        self.context = zmq.Context()
        for option, value in (
            (zmq.LINGER, 0),
            (zmq.RCVTIMEO, 1000 * DEADLINE_S),
            (zmq.SNDTIMEO, 1000 * DEADLINE_S),
        ):
            self.context.setsockopt(option, value)
        self.killed = False
        self.frames_sent = self.sets_sent = 0

    def log(self):
        return self.log_path.read_text()

    def connect(self):
        wait_for(lambda: "ready" in self.log() or self.process.poll() is not None)
        assert self.process.poll() is None, self.log()
        self.endpoints = dict(re.findall(r"(network\.\w+) is (\S+)", self.log()))
        self.flags = flags_for(self.endpoints)
        self.maps, self.events = self.subscribe(b"maps"), self.subscribe(b"event")
        if "network.frames" in self.endpoints and self.pulls:
            self.sender = self.socket(zmq.PUSH, "frames")

    def socket(self, kind, name):
        peer = self.context.socket(kind)
        for option, value in self.socket_options.items():
            peer.setsockopt(option, value)
        peer.connect(self.endpoints[f"network.{name}"])
        return peer

    def subscribe(self, topic):
        """Returns once the daemon has the subscription, which it shows by answering a later one."""
        peer = self.socket(zmq.SUB, "maps")
        peer.subscribe(topic)
        peer.subscribe(b"status")
        while peer.recv_multipart()[0] != b"status":
            pass
        peer.unsubscribe(b"status")
        return peer

    def ask(self, command, **keys):
        with self.socket(zmq.REQ, "control") as control:
            control.send_json({"command": command} | keys)
            return control.recv_json()

    def counts(self, received):
        """The frame counters, once that many messages have been received and dealt with."""

        def settled():
            frames = self.ask("status")["frames"]
            return frames if frames["received"] == received and not frames["pending"] else None

        return wait_for(settled)

    def headers(self, scope, role="sample"):
        """Full headers for the next set."""
        patterns = [(list(q), phase) for q in scope.wavevectors for phase in scope.phases_rad]
        headers = [
            {"role": role, "frame": self.frames_sent + index, "q_rad_per_um": q, "phase_rad": phase}
            | {"set": self.sets_sent, "set_index": index, "set_size": len(patterns)}
            for index, (q, phase) in enumerate(patterns)
        ]
        self.frames_sent += len(headers)
        self.sets_sent += 1
        return headers

    def send(self, pixels, header, sender=None):
        header = {"shape": pixels.shape, "type": pixels.dtype.name} | header
        (sender or self.sender).send_multipart([json.dumps(header).encode(), pixels.tobytes()])

    def send_set(self, scope, frames, role="sample", **keys):
        for pixels, header in zip(frames, self.headers(scope, role), strict=True):
            self.send(pixels, header | keys)

    def send_reference(self, scope, **keys):
        self.send_set(scope, scope.reference(), "reference", **keys)
        return self.event("reference_stored")["reference"]

    def result(self):
        _, header, *planes = self.maps.recv_multipart()
        header = json.loads(header, parse_constant=lambda word: 1 / 0)
        pairs = zip(header["maps"], planes, strict=True)
        return Result(
            {m["name"]: np.frombuffer(p, "<f4").reshape(1, *header["shape"]) for m, p in pairs}, header
        )

    def event(self, kind):
        """The next event, which must be of this kind."""
        event = json.loads(self.events.recv_multipart()[1])
        assert event["type"] == kind, event
        return event

    def skip_to_event(self, kind):
        while (event := json.loads(self.events.recv_multipart()[-1])).get("type") != kind:
            pass
        return event

    def usage(self):
        folder = Path(f"/proc/{self.process.pid}")
        status = {name: int(n) for name, n in re.findall(r"(\w+):\s*(\d+)", (folder / "status").read_text())}
        ticks = sum(map(int, (folder / "stat").read_text().split()[13:15]))
        return Usage(
            status["VmRSS"] / 1024,
            status["VmHWM"] / 1024,
            ticks / os.sysconf("SC_CLK_TCK"),
            len(os.listdir(folder / "fd")),
            status["Threads"],
        )

    def kill(self):
        self.killed = True
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        try:
            status = self.process.wait(DEADLINE_S)
        finally:
            self.process.kill()
            self.context.destroy()
        return "killed" if self.killed else status
