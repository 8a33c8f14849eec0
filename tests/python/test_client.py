"""The client against a real daemon."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import omt
import pytest
import zmq
from live import wait_for
from truth import assert_right


def test_the_example_sends_frames_and_gets_d(connect, scope, example):
    connect(scope.settings())
    found = example("python.md", "Send frames", film=scope.reference(2), cell=scope.sample(3 * scope.unit))
    assert_right(found["result"], 3 * scope.unit)
    assert found["result"].report["reference"]["sets"] == 2


def test_the_example_plots_live_d(connect, scope, example, monkeypatch):
    import matplotlib.pyplot as plt

    connect(
        {"simulate.width_px": 192, "simulate.height_px": 128, "simulate.diffusion_um2_per_s": 7},
        "--simulate",
        "uniform",
    )
    shown = []

    def look(_):
        plt.gcf().canvas.draw()
        shown.append(plt.gcf().axes[0].images[0].get_array())
        if len(shown) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(plt, "pause", look)
    with pytest.raises(KeyboardInterrupt):
        example("python.md", "Plot live D")
    assert shown[0].shape[0] < shown[0].shape[1] and not np.array_equal(*shown)
    assert [np.ma.median(image) for image in shown] == pytest.approx([7, 7], rel=0.05)


def test_headers_can_state_the_pattern(connect, scope):
    _, client = connect({key: value for key, value in scope.settings().items() if "pattern" not in key})
    with client, client.results(timeout_s=30) as results:
        for number, (role, frames) in enumerate(
            [("reference", scope.reference()), ("sample", scope.sample())]
        ):
            for index in np.array([2, 0, 1]):
                keys = {"q_rad_per_um": scope.wavevectors[0], "phase_rad": scope.phases_rad[index]}
                client.send(frames[index], role=role, set=number, set_index=index, set_size=3, **keys)
        assert_right(next(results), scope.unit)


@pytest.mark.parametrize("kind", ["float64", ">u2", "int32", "int8", "float16"])
def test_any_layout_and_number_type_keeps_its_values(bind, kind):
    socket, endpoint = bind(zmq.PULL)
    image = np.arange(60).astype(kind).reshape(6, 10).T[::-2]
    expected = image.tolist()
    with omt.Client(frames=endpoint) as client:
        client.send(image)
    header, pixels = socket.recv_multipart()
    header = json.loads(header)
    assert np.frombuffer(pixels, header["type"]).reshape(header["shape"]).tolist() == expected


def test_a_buffer_may_be_reused_and_frames_outlive_the_script(bind):
    socket, endpoint = bind(zmq.PULL)
    script = f"""
import numpy, omt
client, image = omt.Client(frames={endpoint!r}, connect_timeout_s=30), numpy.empty((2000, 2000), "uint8")
for number in range(6):
    image[:] = number
    client.send(image)"""
    with subprocess.Popen([sys.executable, "-c", script]) as child:
        assert [set(socket.recv_multipart()[1][::999]) for _ in range(6)] == [{n} for n in range(6)]
    assert child.returncode == 0


def test_mistakes_in_a_frame_are_named(bind):
    client, image = omt.Client(frames=bind(zmq.PULL)[1]), np.ones((4, 4))
    with pytest.raises(omt.Error, match="no key 'pixel_size'.*pixel_size_um"):
        client.send(image, pixel_size=0.1)
    with pytest.raises(omt.Error, match="phase_rad"):
        client.send(image, phase_rad=np.nan)
    with pytest.raises(omt.Error, match="mask"):
        client.send(np.ma.masked_equal(image, 1))


def test_control(connect, scope, example):
    _, client = connect(scope.settings())
    assert client.send_reference(scope.reference(), "film")["name"] == "film"
    with client.events(timeout_s=30) as events:
        client.reference_capture("later")
        client.send_stack(scope.reference())
        assert next(events)["type"] == "reference_stored"
    assert example("python.md", "Control the daemon")["counts"]["processed"] == 6
    assert [(r["name"], r["active"]) for r in client.reference_list()["references"]][0] == ("film", True)
    assert [r["name"] for r in client.reference_remove("later")["references"]] == ["film"]
    client.set({"analysis.step_px": np.int64(16), "tracer": {"tau_s": np.array([2 * scope.tau_s])}})
    with client.results(timeout_s=30) as results:
        client.send_stack(scope.sample())
        result = next(results)
    assert_right(result, scope.unit / 2)
    assert (result.report["window_px"], result.report["grid"]["step_px"]) == (12, 16)
    with pytest.raises(omt.Error, match="did you mean 'analysis.window_px'"):
        client.set({"analysis.window": 3})
    with pytest.raises(omt.Error, match="finite"):
        client.set({"analysis.window_px": np.nan})


def test_a_refused_reference_raises(connect, scope):
    _, client = connect(scope.settings())
    with pytest.raises(omt.Error, match="reference was refused"):
        client.send_reference(scope.but(depth=0).reference())


def test_a_reference_is_named_as_by_the_command(connect, scope):
    _, client = connect(scope.settings())
    client.send_reference(scope.reference(), "film")
    with pytest.raises(omt.Error, match="already a reference 'film'"):
        client.send_reference(scope.reference(), "film")
    assert re.fullmatch(r"\d{8}-\d{6}", client.send_reference(scope.reference())["name"])
    assert len(client.reference_list()["references"]) == 2


def test_a_slow_reader_can_skip_to_the_newest(connect, scope):
    daemon, client = connect(scope.settings())
    client.send_reference(scope.reference())
    every, newest = client.results(maps=False, timeout_s=30), client.results(newest=True, timeout_s=30)
    client.send_stack(scope.sample(sets=6))
    summaries = [next(every) for _ in range(6)]
    assert [r.report["set"] for r in summaries] == [*range(6)] and not summaries[0].maps and not every.missed
    assert summaries[0].summary["D_median"] == pytest.approx(scope.unit, rel=0.02)
    daemon.subscribe(b"event")  # a round trip through the publisher
    seen = [next(newest)]
    while seen[-1].report["set"] < 5:
        seen.append(next(newest))
    assert len(seen) < 6 and len(seen) + newest.missed == 6
    with pytest.raises(omt.Timeout, match="published no maps"):
        newest.receive(0.05)


def test_everything_times_out_without_a_daemon_and_recovers_with_one(start_daemon, scope, tmp_path):
    endpoints = {name: f"ipc://{tmp_path}/{name[0]}" for name in ("frames", "maps", "control")}
    client = omt.Client(**endpoints, connect_timeout_s=0.1)
    for call in client.status, client.results, client.events, lambda: client.send(np.ones((2, 2))):
        with pytest.raises(TimeoutError, match="is omtd running"):
            call()
    start_daemon(scope.settings() | {f"network.{name}": value for name, value in endpoints.items()})

    def works():
        try:
            client.send(np.ones((2, 2)))
            return client.status()["frames"]["received"]
        except omt.Timeout:
            return False

    wait_for(works)


def test_a_daemon_that_stops_reading_is_reported(bind):
    client = omt.Client(frames=bind(zmq.PULL)[1], connect_timeout_s=30, busy_timeout_s=0.2)
    with pytest.raises(omt.Timeout, match="within 0.2 s"):
        client.send_stack([np.zeros((2000, 2000), "uint16")] * 50)
    with pytest.raises(omt.Timeout, match="did not take the last frames"):
        client.flush()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_settings_file_from_windows_is_read(bind, tmp_path, encoding):
    socket, endpoint = bind(zmq.PULL)
    text = f'; in µm\r\n[ Network ]\r\n  Frames = "{endpoint}" ; ours\r\nframes_mode: bind\r\n'
    (tmp_path / "rig.ini").write_bytes(text.encode(encoding))
    with omt.Client(tmp_path / "rig.ini") as client:
        client.send(np.ones((2, 2), "uint8"))
    assert socket.recv_multipart()[1] == b"\1\1\1\1"


def test_a_bad_settings_file_or_endpoint_is_refused(rig):
    for settings, says in [
        ({"network.frame": "x"}, "did you mean 'network.frames'"),
        ({"netwrok.control": "x"}, "did you mean 'network.control'"),
        ({"access.server_key_file": "x"}, "give both"),
    ]:
        with pytest.raises(omt.Error, match=says):
            omt.Client(rig(settings))
    Path("rig.ini").write_text("[network]\nmaps\n")
    with pytest.raises(omt.Error, match="rig.ini: line 2"):
        omt.Client("rig.ini")
    with pytest.raises(omt.Error, match="absent.ini: No such file"):
        omt.Client("absent.ini")
    with pytest.raises(omt.Error, match="write an endpoint such as"):
        omt.Client(control="5742").status()
