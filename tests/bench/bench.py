"""Measures omt against its floors and peers, all within one run. usage: bench.py [PART]...
docs/speed.md describes each figure. A wrong D gives exit status 1; a missed target is only reported."""

import json
import logging
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

os.environ |= dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")
sys.path.insert(0, str(Path(__file__).parents[1] / "system"))

import numpy as np
import peers
import tifffile
from live import Daemon, wait_for
from microscope import Microscope, flags_for
from results import Result
from scipy import fft

BUILD = Path(os.environ.get("OMT_BUILD", Path(__file__).parents[2] / "build"))
CORES = sorted(os.sched_getaffinity(0))
SCRATCH = tempfile.TemporaryDirectory(dir=BUILD)
FOLDER = Path(SCRATCH.name)
logging.getLogger("fringes").setLevel(logging.ERROR)


def on_cores(count):
    os.sched_setaffinity(0, CORES[-count:])


def show(what, value, unit, least=None, most=None):
    met = (least is None or value >= least) and (most is None or value <= most)
    goal = (
        ""
        if least is most is None
        else f"{'met' if met else 'MISSED'}: {'at least' if most is None else 'at most'} {least or most}"
    )
    print(f"  {what:58}{value:9.3g} {unit:10}{goal}".rstrip(), flush=True)


def check(name, found, truth, tolerance=0.005):
    if not abs(found / truth - 1) < tolerance:
        sys.exit(f"{name} gave D = {found}, and the truth is {truth}")


@cache
def record(side, dtype="uint16", angles_deg=(10.0, 55.0, 100.0, 145.0), period_px=7.7):
    """A microscope with window and step 16, and the files of one sample set and its reference."""
    light = {"electrons": 25.0, "offset_adu": 10.0} if dtype == "uint8" else {}
    scope = Microscope(
        (side, side),
        angles_deg=angles_deg,
        period_px=period_px,
        dtype=dtype,
        window_px=16,
        step_px=16,
        **light,
    )
    paths = [FOLDER / f"{role}-{side}-{dtype}-{len(angles_deg)}.tif" for role in ("sample", "reference")]
    for path, frames in zip(paths, (scope.sample, scope.reference), strict=True):
        tifffile.imwrite(path, frames(), photometric="minisblack", metadata=None)
    return scope, *paths


def time_engine(recording, rounds=15, fftw=False, **analysis):
    scope, sample, reference = recording
    on_cores(1)
    settings = scope.settings() | {key.replace("__", "."): value for key, value in analysis.items()}
    command = [BUILD / "tests/bench_engine", sample, reference, str(rounds), "fftw" if fftw else "alone"]
    times = json.loads(subprocess.check_output(command + flags_for(settings)[1::2]))
    check("the engine", times["D"], scope.unit)
    return times


def race(kind, recording, rounds, step_px=16):
    """The peer's seconds a frame, the engine's, and their ratio. They take turns, so that the host's load is
    the same for both. Between two uses, the peer's own arrays push a frame out of the cache."""
    on_cores(1)
    scope, sample, reference = recording
    scope = scope.but(step_px=step_px)
    peer, frames, turns = kind(scope), tifffile.imread(sample), []
    zero = peers.contrasts(peer, scope, tifffile.imread(reference))
    for _ in range(rounds):
        start = time.perf_counter()
        maps = peers.job(peer, scope, frames, zero)
        theirs = (time.perf_counter() - start) / len(frames)
        ours = time_engine(recording, 5, analysis__step_px=step_px)["engine_s"]
        turns.append((theirs, ours, theirs / ours))
    check(peer.name, np.median(maps["D"][0]), scope.unit)
    return np.median(turns, axis=0)


def engine():
    """2048 x 2048, one core, the whole job per frame"""
    for isa, least in (("best", 15), ("avx2", 8), ("portable", None)):
        if isa == "avx2" and "avx2" not in Path("/proc/cpuinfo").read_text():
            continue
        times = time_engine(record(2048), 41, fftw=True, analysis__instruction_set=isa)
        show(f"{isa} instructions", 1e3 * times["engine_s"], "ms")
        show(
            f"  faster than FFTW's forward transform ({1e3 * times['fftw_s']:.1f} ms)",
            times["fftw_s"] / times["engine_s"],
            "times",
            least,
        )
        show(
            f"  against memcpy ({1e3 * times['memcpy_s']:.2f} ms)",
            times["engine_s"] / times["memcpy_s"],
            "times",
            most=2 if isa == "best" else None,
        )
        show(
            f"  against only reading the frame ({1e3 * times['read_s']:.2f} ms)",
            times["engine_s"] / times["read_s"],
            "times",
        )
    for kind in (peers.NumPy, peers.Fftw, peers.Fringes):
        theirs, _, ratio = race(kind, record(2048), 9)
        show(f"faster than {kind.name} ({1e3 * theirs:.1f} ms)", ratio, "times", 20)


def resolution():
    """2048 x 2048 at a step of 1, one core"""
    theirs, ours, ratio = race(peers.NumPy, record(2048), 3, step_px=1)
    show("a frame", 1e3 * ours, "ms")
    show(f"faster than NumPy ({1e3 * theirs:.0f} ms)", ratio, "times", 10)


def flatness():
    """The time a pixel takes, against that in the usual 2048 x 2048 frame just before and after"""
    rng = np.random.default_rng(1)
    maps = {name: FOLDER / f"{name}.tif" for name in ("mask", "gain", "offset")}
    tifffile.imwrite(maps["mask"], (np.hypot(*np.indices((2048, 2048)) - 1024) < 1000).astype("u1"))
    tifffile.imwrite(maps["gain"], rng.normal(0.6, 0.001, (2048, 2048)).astype("f4"))
    tifffile.imwrite(maps["offset"], rng.normal(120, 1, (2048, 2048)).astype("f4"))
    cases = {f"{side} x {side}": (record(side), {}) for side in (512, 1024, 4096)}
    cases["6144 x 6144, one direction"] = record(6144, angles_deg=(25.0,)), {}
    cases |= {
        f"window and step {n}": (record(2048), {"analysis__window_px": n, "analysis__step_px": n})
        for n in (4, 8, 32, 64)
    }
    cases["window 4, step 16"] = record(2048), {"analysis__window_px": 4}
    cases |= {dtype: (record(2048, dtype), {}) for dtype in ("uint8", "float32")}
    cases["a mask"] = record(2048), {"analysis__mask_file": maps["mask"]}
    cases["gain and offset maps"] = (
        record(2048),
        {"camera__gain_file": maps["gain"], "camera__offset_file": maps["offset"]},
    )
    before = time_engine(record(2048))["engine_s"]
    for name, (recording, settings) in cases.items():
        seconds = time_engine(recording, 7, **settings)["engine_s"] * (2048 / recording[0].shape[0]) ** 2
        after = time_engine(record(2048))["engine_s"]
        show(name, 2 * seconds / (before + after), "times")
        before = after


def send(endpoint, count, sample, rate=0):
    command = [BUILD / "tests/bench_stream", "send", endpoint, str(count), sample, str(rate)]
    return subprocess.Popen(command, stdout=subprocess.PIPE)


def start_daemon(recording):
    scope, _, reference = recording
    daemon = Daemon(BUILD / "bin/omtd", Path(tempfile.mkdtemp(dir=FOLDER)), scope.settings(), [])
    daemon.connect()
    daemon.send_set(scope, tifffile.imread(reference), "reference")
    daemon.event("reference_stored")
    return daemon


def rate_of_sink(count, sample):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        endpoint = f"tcp://127.0.0.1:{probe.getsockname()[1]}"
    with subprocess.Popen(
        [BUILD / "tests/bench_stream", "sink", endpoint, str(count)], stdout=subprocess.PIPE
    ) as sink:
        start_s = float(send(endpoint, count, sample).communicate()[0])
        return count / (float(sink.communicate()[0]) - start_s)


def rate_of_daemon(daemon, count, recording):
    """Until a subscriber has the maps of the last set."""
    sender = send(daemon.endpoints["network.frames"], count, recording[1])
    for _ in range(count // 12 - 1):
        daemon.maps.recv_multipart(copy=False)
    check("the daemon", daemon.result().summary["D_median"], recording[0].unit)
    return count / (time.monotonic() - float(sender.communicate()[0]))


def daemon():
    """Through the daemon over TCP loopback, with the sender and a subscriber on the same two cores"""
    for side, count, least in ((2048, 1200, 60), (256, 24000, 50)):
        recording = record(side)
        on_cores(2)
        service = start_daemon(recording)
        pairs = [
            (rate_of_daemon(service, count, recording), rate_of_sink(count, recording[1])) for _ in range(5)
        ]
        counts = service.counts(12 + 5 * count)
        assert counts["processed"] == counts["received"] and not counts["missing"], counts
        show(f"{side} x {side}, none lost", np.median(pairs, axis=0)[0], "frames/s")
        show(
            f"  of a sink that only receives ({np.median(pairs, axis=0)[1]:.0f} frames/s)",
            100 * np.median([a / b for a, b in pairs]),
            "%",
            least,
        )
        show("  peak memory", service.usage().peak_mib * 2**20 / 1e6, "MB", most=300)
        service.stop()


def curve():
    """2048 x 2048 from omt replay, with and without keys, on two cores"""
    scope, sample, reference = record(2048)
    on_cores(2)
    for name in ("daemon", "client"):
        subprocess.run([BUILD / "bin/omt", "keygen", FOLDER / name], check=True, capture_output=True)
    keys = {"access.key_file": FOLDER / "daemon.key_secret", "access.allowed_dir": FOLDER}
    keys |= {
        "access.server_key_file": FOLDER / "daemon.key",
        "access.client_key_file": FOLDER / "client.key_secret",
    }
    rates = []
    for access in ({}, keys):
        service = Daemon(
            BUILD / "bin/omtd", Path(tempfile.mkdtemp(dir=FOLDER)), scope.settings() | access, []
        )
        wait_for(lambda log=service.log: "ready" in log())
        flags = flags_for(dict(re.findall(r"(network\.\w+) is (\S+)", service.log())) | access)
        subprocess.run(
            [BUILD / "bin/omt", "reference", "import", reference, *flags], check=True, capture_output=True
        )
        start = time.perf_counter()
        for _ in range(5):
            subprocess.run([BUILD / "bin/omt", "replay", sample, *flags], check=True, capture_output=True)
        rates.append(60 / (time.perf_counter() - start))
        service.stop()
    show(f"with keys, against without ({rates[0]:.0f} frames/s)", 100 * rates[1] / rates[0], "%")


def latency():
    """2048 x 2048 at 100 frames/s, over 200 sets"""
    recording = record(2048)
    work_s = time_engine(recording, 41)["tail_s"]
    on_cores(2)
    service = start_daemon(recording)
    with send(service.endpoints["network.frames"], 2400, recording[1], rate=100):
        seen = [(service.result().report, time.monotonic()) for _ in range(200)]
    service.stop()
    inside, outside = np.percentile([(r["latency_s"], now - r["time_s"]) for r, now in seen], 99, axis=0)
    show("last frame received to maps published, 99th percentile", 1e3 * inside, "ms")
    show(f"  against the work of a frame and a set ({1e3 * work_s:.1f} ms)", inside / work_s, "times", most=3)
    show("last frame due at the sender to maps at a subscriber", 1e3 * outside, "ms")


def offline():
    """omt reconstruct on a cached stack of 480 frames of 2048 x 2048, from start to exit"""
    scope, sample, reference = record(2048)
    frames, stack = tifffile.imread(sample), FOLDER / "stack.tif"
    tifffile.imwrite(
        stack, (f for _ in range(40) for f in frames), shape=(480, 2048, 2048), dtype="u2", bigtiff=True
    )
    os.sync()

    def reconstruct(cores, path):
        on_cores(cores)
        command = [
            BUILD / "bin/omt",
            "reconstruct",
            path,
            "--reference",
            reference,
            "--output",
            FOLDER / "out",
            "--force",
        ]
        start = time.perf_counter()
        subprocess.run(command + flags_for(scope.settings()), check=True, capture_output=True)
        return time.perf_counter() - start

    def transform():
        start = time.perf_counter()
        for frame in frames:
            fft.rfft2(frame.astype("f4"))
        return (time.perf_counter() - start) / len(frames)

    runs = [
        (
            reconstruct(2, sample),
            reconstruct(2, stack),
            reconstruct(1, sample),
            reconstruct(1, stack),
            transform(),
        )
        for _ in range(5)
    ]
    check("omt reconstruct", np.median(Result.read(FOLDER / "out").series["D"]), scope.unit)
    stack.unlink()
    short2, long2, short1, long1, scipy_s = np.median(runs, axis=0)
    show("a run of one set, which is mostly the reference, one core", short1, "s")
    show(
        f"faster per frame than SciPy's rfft2 ({1e3 * scipy_s:.1f} ms), one core",
        scipy_s / (long1 / 480),
        "times",
        10,
    )
    show("  without that first set", scipy_s / ((long1 - short1) / 468), "times", 10)
    show("two cores against one", long1 / long2, "times", 1.7)
    show("  without that first set", (long1 - short1) / (long2 - short2), "times", 1.7)


def simulator():
    """The simulated cell at 1024 x 1024 beside the reconstruction, on two cores, asked for 1000 frames/s"""
    on_cores(2)
    settings = {"simulate.width_px": 1024, "simulate.height_px": 1024, "simulate.rate_fps": 1000}
    service = Daemon(BUILD / "bin/omtd", Path(tempfile.mkdtemp(dir=FOLDER)), settings, ["--simulate", "cell"])
    service.connect()
    first = wait_for(lambda: (status := service.ask("status"))["results"] and status)
    time.sleep(5)
    last = service.ask("status")
    service.stop()
    processed = last["frames"]["processed"] - first["frames"]["processed"]
    show("frames made and processed", processed / (last["uptime_s"] - first["uptime_s"]), "frames/s", 100)


PARTS = {
    part.__name__: part for part in (engine, resolution, flatness, daemon, curve, latency, offline, simulator)
}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(PARTS):
        sys.exit(f"the parts are: {', '.join(PARTS)}")
    for name in sys.argv[1:] or PARTS:
        print(f"{name}: {PARTS[name].__doc__}", flush=True)
        PARTS[name]()
