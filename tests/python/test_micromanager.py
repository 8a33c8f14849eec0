"""The adapters, driven by the real Micro-Manager core, into a real daemon."""

import signal
import time
from pathlib import Path

import mm_test_adapters
import numpy as np
import omt
import pytest
import useq
import zmq
from truth import assert_right

CONFIGURATION = """
#py pyDevice,Camera,fringe_camera,FringeCamera
Property,Core,Initialize,1
#py Property,Core,Camera,Camera
Property,Core,AutoShutter,0
"""


@pytest.fixture
def core(rig, monkeypatch):
    """The global core, with a camera that shows the frames put in `core.frames`."""
    import fringe_camera
    from pymmcore_plus.experimental.unicore import UniMMCore

    Path("scope.cfg").write_text(CONFIGURATION)
    monkeypatch.setattr("pymmcore_plus.core._mmcore_plus._instance", None)
    core = UniMMCore()
    core.loadSystemConfiguration("scope.cfg")
    core.setCircularBufferMemoryFootprint(16)
    core.frames = fringe_camera.frames
    core.frames.clear()
    return core


def series(count, **axes):
    return useq.MDASequence(time_plan={"interval": 0, "loops": count}, **axes)


def test_the_example_streams_from_a_sequence_to_the_right_d(connect, scope, core, example):
    _, client = connect(scope.settings())
    core.frames += [*scope.reference(), *scope.sample(2 * scope.unit, sets=10)]
    results = client.results(timeout_s=30)
    with omt.MicroManager(client, core, role="reference", reference_name="film"):
        core.mda.run(series(3))
    start_s = time.time()
    core.unloadDevice("Camera")  # loading a configuration leaves Python devices loaded
    example("microscopes.md", "pymmcore-plus")
    for _ in range(10):
        assert_right(result := next(results), 2 * scope.unit)
        assert result.report["reference"]["name"] == "film"
        assert start_s <= result.report["time_s"] <= time.time() + 1


def test_a_failed_exposure_costs_one_set_and_shifts_nothing(connect, scope, core):
    scope = scope.but(angles_deg=(25.0, 115.0))
    _, client = connect(scope.settings())
    client.send_reference(scope.reference())
    core.frames += [*scope.sample(sets=3)]
    core.frames[7] = None
    core.mda.engine.use_hardware_sequencing = False
    results = client.results(timeout_s=30)
    with (
        pytest.raises(omt.FramesLost, match="1 of 18 .* fewer frames"),
        omt.MicroManager(client, core) as stream,
    ):
        core.run_mda(series(18)).join()
    for number in 0, 2:
        assert_right(result := next(results), scope.unit)
        assert result.report["set"] == number
    assert stream.events["incomplete_set"] == 1


def test_other_axes_need_a_choice(connect, scope, core):
    _, client = connect(scope.settings())
    client.send_reference(scope.reference())
    results = client.results(timeout_s=30)

    def acquire(frames, **choice):
        core.frames[:] = frames
        events = [useq.MDAEvent(index={"t": n // 3, "c": n % 3}) for n in range(len(frames))]
        with omt.MicroManager(client, core, **choice):
            core.mda.run(events)

    colours = np.stack([scope.sample(d * scope.unit) for d in (1, 2, 3)], axis=1).reshape(9, *scope.shape)
    with pytest.raises(omt.FramesLost, match=r"8 of 9 .* all_frames=True.*only=\{'c': 0\}"):
        acquire(colours)
    with pytest.raises(omt.Error, match="none of the 9 frames"):
        acquire(colours, only={"c": 3})
    acquire(colours, only={"c": 1})
    assert_right(next(results), 2 * scope.unit)
    acquire(scope.sample(scope.unit / 2), all_frames=True)
    assert_right(next(results), scope.unit / 2)


def test_a_compiled_camera_gives_its_pixel_size_exposure_and_origin(connect, scope, bind, core):
    from pymmcore_plus import CMMCorePlus

    daemon, _ = connect(scope.settings())
    socket, endpoint = bind(zmq.PULL)
    demo = CMMCorePlus(adapter_paths=[mm_test_adapters.device_adapter_path()])
    demo.loadSystemConfiguration(Path(mm_test_adapters.device_adapter_path(), "MMConfig_demo.cfg"))
    demo.setConfig("Objective", "40X")
    demo.setExposure(2)
    demo.setROI(16, 8, 64, 32)
    client = omt.Client("rig.ini", frames=endpoint)
    with pytest.raises(KeyboardInterrupt), omt.MicroManager(client, demo):
        demo.run_mda(series(3))
        headers = [(socket.recv_json(), socket.recv())[0] for _ in range(3)]
        raise KeyboardInterrupt
    expected = {"shape": [32, 64], "origin_x_px": 16, "origin_y_px": 8, "exposure_s": 0.002}
    for number, header in enumerate(headers):
        assert header.items() >= (expected | {"frame": number, "recorded_pixel_size_um": 0.25}).items()


def test_the_pycromanager_example(connect, scope, example, monkeypatch):
    """The real engine and demo camera give the metadata. The fringes are painted in."""
    import pycromanager

    scope = scope.but(pixel_um=1.0)  # the demo's
    _, client = connect({k: v for k, v in scope.settings().items() if k != "camera.pixel_size_um"})
    client.send_reference(scope.reference(), pixel_size_um=1.0)
    frames, results = scope.sample(sets=10), client.results(timeout_s=30)
    pycromanager.start_headless(
        mm_test_adapters.device_adapter_path(), "MMConfig_demo.cfg", python_backend=True, buffer_size_mb=32
    )
    try:
        core, painted = pycromanager.Core(), iter(frames)
        core.set_exposure(1)
        pop = core.pop_next_tagged_image
        core.pop_next_tagged_image = lambda: core.TaggedImage(pop().tags, next(painted))
        core.set_roi(0, 0, scope.shape[1], scope.shape[0])
        found = example("microscopes.md", "pycro-manager")
    finally:
        pycromanager.stop_headless()
    for _ in range(10):
        assert_right(next(results), scope.unit)
    np.testing.assert_array_equal(found["acquisition"].get_dataset().read_image(time=29), frames[29])


def test_a_stalled_daemon_costs_counted_frames_and_no_waiting(connect, scope, caplog):
    scope = scope.but(shape=(480, 600))
    daemon, client = connect(scope.settings())
    client.send_reference(scope.reference())
    frames, results = scope.sample(), client.results(timeout_s=30)
    with (
        pytest.raises(omt.FramesLost, match="queue was full"),
        omt.Forwarder(client, queue_mib=4) as forwarder,
    ):
        daemon.process.send_signal(signal.SIGSTOP)
        try:
            taken = [forwarder.put(frames[n % 3], frame=n) for n in range(300)]
        finally:
            daemon.process.send_signal(signal.SIGCONT)
    assert (forwarder.sent, forwarder.lost) == (sum(taken), 300 - sum(taken))
    assert client.status()["frames"]["received"] == 3 + forwarder.sent
    assert "frames lost so far: 1;" in caplog.text
    assert_right(next(results), scope.unit)


def test_a_daemon_that_dies_is_reported(connect, scope):
    daemon, _ = connect(scope.settings())
    forwarder = omt.Forwarder(omt.Client("rig.ini", connect_timeout_s=3, busy_timeout_s=1))
    daemon.process.send_signal(signal.SIGSTOP)
    for number, frame in enumerate(scope.sample(sets=10)):
        forwarder.put(frame, frame=number)
    daemon.kill()
    with pytest.raises(omt.FramesLost, match="30 of 30"):
        forwarder.close()


def test_frames_that_left_but_never_arrived_are_reported(connect, scope, bind):
    connect(scope.settings())
    client = omt.Client("rig.ini", frames=bind(zmq.PULL)[1], connect_timeout_s=3)
    with pytest.raises(omt.FramesLost, match="1 of 1 .* did not confirm"), omt.Forwarder(client) as forwarder:
        forwarder.put(np.ones((4, 4)), frame=0)


def test_the_daemons_refusals_reach_the_log(connect, scope, caplog):
    _, client = connect(scope.settings())
    with omt.PycroManager(client) as hook:
        for number, frame in enumerate(scope.sample()):
            metadata = {"Axes": {"time": number}, "PixelSize_um": 0, "ROI": "0-0-200-160"}
            assert hook(frame, metadata)[0] is frame
    assert hook.events == {"no_reference": 1} and "no_reference" in caplog.text


def test_the_example_for_other_code(connect, scope, example):
    _, client = connect(scope.settings())
    client.send_reference(scope.reference())
    results, buffer = client.results(timeout_s=30), np.empty(scope.shape, "uint16")

    def camera():
        for buffer[:] in scope.sample(sets=2):
            yield buffer

    assert example("microscopes.md", "Other acquisition code", camera=camera())["forwarder"].sent == 6
    for _ in range(2):
        assert_right(next(results), scope.unit)
