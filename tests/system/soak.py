"""./run soak: a long stream with faults injected, to show that memory and descriptors stay flat."""

import argparse
import contextlib
import json
import random
import shutil
import signal
import sys
import tempfile
import threading
import time
import urllib.request
from collections import Counter
from pathlib import Path

import numpy as np
import zmq
from live import Daemon, wait_for
from microscope import Microscope

STAGES = 10
FAULT_SHARE = 0.05  # of the sets
MOST_LAG = 500  # results
MOST_GROWTH_MIB = 8
MOST_PULL = 7  # of any cell's D, in units of its error


class Listener(threading.Thread):
    """Holds every result against the truth."""

    def __init__(self, daemon, truth):
        super().__init__(daemon=True)
        self.maps, self.truth = daemon.maps, truth
        self.results, self.worst_pull, self.done = 0, 0.0, False
        self.start()

    def run(self):
        while not self.done:
            if not self.maps.poll(100):
                continue
            topic, header, *planes = self.maps.recv_multipart()
            if topic == b"maps":
                names = [entry["name"] for entry in json.loads(header)["maps"]]
                d, sigma = (np.frombuffer(planes[names.index(name)], "<f4") for name in ("D", "D_sigma"))
                pulls = np.abs(d - self.truth) / sigma
                self.worst_pull = max(self.worst_pull, np.nan_to_num(pulls, nan=np.inf).max())
                self.results += 1


class Soak:
    def __init__(self, build, folder, seed):
        self.random, self.folder = random.Random(seed), folder
        self.scope = Microscope(shape=(64, 80), angles_deg=(10, 100), seed=seed)
        self.other_scope = self.scope.but(shape=(72, 64))
        settings = self.scope.settings() | {"network.set_timeout_s": 2, "network.http": "127.0.0.1:0"}
        self.daemon = Daemon(build / "bin/omtd", folder, settings, [])
        self.daemon.connect()
        self.daemon.send_reference(self.scope)
        self.daemon.send_reference(self.other_scope)
        self.daemon.events.close()
        self.stalled = self.daemon.subscribe(b"")
        self.listener = Listener(self.daemon, self.scope.unit)
        self.sets = np.split(self.scope.sample(sets=50), 50)
        self.sent, self.number, self.whole_sets = 12, 0, 0
        self.faults, self.answers_s = Counter(), []

    def send(self, frames, places=range(6), **keys):
        for place in places:
            self.daemon.send(frames[place], {"frame": self.number + place} | keys)
        self.sent += len(places)
        self.number += 6

    def send_set(self, places=range(6), frames=None):
        self.send(self.random.choice(self.sets) if frames is None else frames, places)
        self.whole_sets += len(set(places)) == 6

    def ask(self, command, **keys):
        reply = self.daemon.ask(command, **keys)
        assert reply["ok"], reply
        return reply

    def catch_up(self):
        wait_for(lambda: self.ask("status")["frames"]["received"] == self.sent)

    def lose_a_frame(self):
        self.send_set(sorted(self.random.sample(range(6), 5)))

    def lose_sets(self):
        self.number += 18

    def repeat_a_frame(self):
        self.send_set(sorted([*range(6), self.random.randrange(6)]))

    def reorder_frames(self):
        self.send_set([0, *self.random.sample(range(1, 6), 5)])

    def reset_the_counter(self):
        self.send(self.scope.sample(5 * self.scope.unit), range(3))
        self.number = 0

    def change_the_size(self):
        self.send_set(frames=self.other_scope.sample())

    def send_nonsense(self):
        self.daemon.sender.send_multipart([self.random.randbytes(40)] * self.random.randint(1, 3))
        self.sent += 1

    def send_without_a_reference(self):
        self.send(self.sets[0], pixel_size_um=1)

    def restart_the_sender(self):
        self.send_set(range(2))
        self.catch_up()
        self.daemon.sender.close()
        self.daemon.sender = self.daemon.socket(zmq.PUSH, "frames")

    def restart_the_stalled_subscriber(self):
        if self.random.random() < 0.1:
            self.stalled.close()
            self.stalled = self.daemon.subscribe(b"")

    def abandon_a_request(self):
        with self.daemon.socket(zmq.REQ, "control") as control:
            control.send(b'{"command": "reference_list"}')

    def ask_for_the_status(self):
        start_s = time.perf_counter()
        self.ask("status")
        self.answers_s.append(time.perf_counter() - start_s)

    def change_settings(self):
        self.daemon.ask("set", settings={"analysis.window_px": self.random.choice([7, 8, 9, -1])})

    def reload(self):
        self.daemon.process.send_signal(signal.SIGHUP)

    def replace_the_reference(self):
        self.send(self.scope.reference(), role="reference", reference_name="spare")
        wait_for(lambda: self.daemon.ask("reference_use", name="spare")["ok"])
        self.send_set()
        self.catch_up()
        self.ask("reference_remove", name="spare")

    def record(self):
        folder = self.ask("record_start")["recording"]["folder"]
        self.send_set()
        self.catch_up()
        self.ask("record_stop")
        shutil.rmtree(folder)

    def scrape_the_metrics(self):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://{self.daemon.endpoints['network.http']}/metrics", timeout=30) as page:
            assert page.read()

    FAULTS = (
        *(lose_a_frame, lose_sets, repeat_a_frame, reorder_frames, reset_the_counter, change_the_size),
        *(send_nonsense, send_without_a_reference, restart_the_sender, restart_the_stalled_subscriber),
        *(abandon_a_request, ask_for_the_status, change_settings, reload, replace_the_reference, record),
        scrape_the_metrics,
    )

    def run_until(self, frames):
        while self.sent < frames:
            if self.random.random() < FAULT_SHARE:
                fault = self.FAULTS[self.faults.total() % len(self.FAULTS)]
                self.faults[fault.__name__] += 1
                fault(self)
            self.send_set()
            # A subscriber that falls far behind would rightly lose results.
            wait_for(lambda: self.whole_sets - self.listener.results < MOST_LAG)

    def settle(self):
        """Every message is accounted for, and every whole set has given its result to the listener."""
        counts = self.daemon.counts(self.sent)
        assert counts["rejected"] == self.faults["send_nonsense"], counts
        references = 6 * (2 + self.faults["replace_the_reference"])
        assert counts["processed"] == 6 * self.whole_sets + references, (counts, self.whole_sets)
        wait_for(lambda: self.listener.results == self.whole_sets)
        return counts

    def close(self):
        self.listener.done = True
        self.listener.join()
        return self.daemon.stop()


def run(build, frames, seed):
    """Returns the daemon's usage after each tenth of the frames."""
    print(
        f"seed {seed}\n| frames | memory, MiB | descriptors | threads | dropped | rejected |\n{'|---' * 6}|"
    )
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(Soak(build, Path(folder), seed)) as soak:
        usages = []
        for stage in range(1, STAGES + 1):
            soak.run_until(frames * stage // STAGES)
            counts = soak.settle()
            usages.append(now := soak.daemon.usage())
            row = soak.sent, f"{now.memory_mib:.1f}", now.descriptors, now.threads
            print("|", " | ".join(map(str, (*row, counts["dropped"], counts["rejected"]))), "|", flush=True)
        assert soak.listener.worst_pull < MOST_PULL, soak.listener.worst_pull
        assert len(soak.faults) == len(Soak.FAULTS), "too few frames to try every fault"
    assert soak.daemon.process.returncode == 0
    print(
        f"{soak.faults.total()} faults of {len(soak.faults)} kinds. All {soak.whole_sets} whole sets gave "
        f"a map, whose worst cell was {soak.listener.worst_pull:.1f} errors from the truth. The status took "
        f"{1000 * np.median(soak.answers_s):.1f} ms, and {1000 * max(soak.answers_s):.1f} ms at most."
    )
    return usages


def main():
    parser = argparse.ArgumentParser(prog="./run soak", description=__doc__)
    parser.add_argument("--frames", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    usages = run(Path(__file__).parents[2] / "build", options.frames, options.seed)
    early, last = usages[1], usages[-1]
    flat = last.memory_mib - early.memory_mib < MOST_GROWTH_MIB and last.descriptors <= early.descriptors + 2
    print("memory and descriptors are flat" if flat else "memory or descriptors GROW")
    return 0 if flat else 1


if __name__ == "__main__":
    sys.exit(main())
