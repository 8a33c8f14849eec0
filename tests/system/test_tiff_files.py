"""`omt inspect` on TIFF files as each kind of software writes them, and on broken ones."""

import json
import os
import struct
import zlib

import numpy as np
import pytest
import tifffile

HEIGHT, WIDTH = 6, 8
BYTE, ASCII, SHORT, LONG, RATIONAL = 1, 2, 3, 4, 5


def frames(*shape, first=0):
    """Frames whose means count up from `first`."""
    numbers = first + np.arange(np.prod(shape)).reshape(*shape, 1, 1)
    return (numbers * np.ones((HEIGHT, WIDTH))).astype("uint16")


def write(path, data, **options):
    tifffile.imwrite(path, data, **{"photometric": "minisblack"} | options)
    return path


def write_by_hand(path, pages, head=b""):
    """Writes (tags, pixels) pairs, each as directory, long values, pixels; `head` starts at byte 8.

    A tag is code: (type, count, bytes), or code: one number. Strip offsets count from the page's pixels.
    """
    out = bytearray(b"II*\0" + struct.pack("<I", 8 + len(head)) + head)
    for number, (own, pixels) in enumerate(pages, 1):
        tags = {256: WIDTH, 257: HEIGHT, 258: 16, 262: 1, 273: [0], 279: len(pixels)} | own
        strips = tags[273]
        tags[273] = (LONG, len(strips), bytes(4 * len(strips)))
        tags = {c: (LONG, 1, struct.pack("<I", t)) if isinstance(t, int) else t for c, t in tags.items()}
        values_at = len(out) + 6 + 12 * len(tags)
        pixels_at = values_at + sum(len(tag[2]) for tag in tags.values() if len(tag[2]) > 4)
        tags[273] = longs(*(pixels_at + strip for strip in strips))
        values = b""
        out += struct.pack("<H", len(tags))
        for code, (kind, count, value) in sorted(tags.items()):
            field = struct.pack("<I", values_at + len(values)) if len(value) > 4 else value
            values += value if len(value) > 4 else b""
            out += struct.pack("<HHI4s", code, kind, count, field)
        out += struct.pack("<I", pixels_at + len(pixels) if number < len(pages) else 0) + values + pixels
    path.write_bytes(out)
    return path


def longs(*values):
    return LONG, len(values), struct.pack(f"<{len(values)}I", *values)


def text(value):
    return ASCII, len(value.encode()) + 1, value.encode() + b"\0"


def cut(path, length):
    path.write_bytes(path.read_bytes()[:length])
    return path


def codes(report):
    return [warning["code"] for warning in report["warnings"]]


@pytest.fixture
def inspect(omt):
    def run(*arguments):
        done = omt("inspect", *arguments, "--json")
        assert done.stderr == ""
        return json.loads(done.stdout)

    return run


@pytest.fixture
def means(inspect):
    return lambda *arguments: inspect(*arguments)["frame_means"]


@pytest.fixture
def refusal(omt):
    return lambda *arguments: omt("inspect", *arguments, "--json", status=1).stderr


@pytest.fixture
def path(tmp_path):
    return tmp_path / "stack.tif"


# Pixels


@pytest.mark.parametrize("kind", ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"byteorder": ">", "bigtiff": True},
        {"byteorder": ">", "compression": "zlib", "rowsperstrip": 7},
        {"tile": (16, 16), "compression": "lzma"},
    ],
)
def test_types_and_layouts(inspect, path, kind, options):
    low, high = (-100, 3000) if kind[0] == "f" else (np.iinfo(kind).min, np.iinfo(kind).max)
    data = np.random.default_rng(1).uniform(0.9 * low, 0.7 * high, (2, 19, 21)).astype(kind)
    report = inspect(write(path, data, **options))
    assert (report["width"], report["height"], report["type"]) == (21, 19, data.dtype.name)
    assert report["frame_means"] == pytest.approx(data.astype(float).mean((1, 2)), rel=1e-6)
    assert report["warnings"] == []


def test_packed_signed_pixels(inspect, path):
    report = inspect(write_by_hand(path, [({258: 12, 339: 2}, b"\x80\x00\x02" * (WIDTH * HEIGHT // 2))]))
    assert (report["type"], report["frame_means"]) == ("int12", [(-2048 + 2) / 2])


def test_mean_that_is_not_finite_is_null(means, path):
    data = frames(3).astype("f4")
    data[0, 0, 0], data[2, 0, 0] = np.nan, np.inf
    assert means(write(path, data)) == [None, 1, None]


def test_palette_indices_are_the_values(means, path):
    colours = np.full((3, 256), 999, "uint16")
    assert means(write(path, frames(2).astype("u1"), photometric="palette", colormap=colours)) == [0, 1]


@pytest.mark.parametrize("options", [{}, {"compression": "zlib"}, {"planarconfig": "separate"}])
def test_grey_as_rgb_is_read_and_colour_refused(means, refusal, path, options):
    grey = frames(2, first=5)
    axis = 1 if "planarconfig" in options else 3
    assert means(write(path, np.stack([grey] * 3, axis), photometric="rgb", **options)) == [5, 6]
    blue = grey.copy()
    blue[1, -1, -1] += 1
    write(path, np.stack([grey, grey, blue], axis), photometric="rgb", **options)
    assert "page 2: it is a colour image" in refusal(path)


def test_samples_of_a_pixel_are_channels(means, path):
    write(path, np.moveaxis(frames(3, 2), 1, 3), planarconfig="contig")
    assert means(path, "--channel", "2") == [1, 3, 5]


def test_thumbnails_and_pyramids_are_skipped(inspect, path):
    with tifffile.TiffWriter(path) as tiff:
        for frame in frames(3):
            tiff.write(np.zeros((2, 2, 3), "u1"), subfiletype=1, metadata=None)
            tiff.write(frame, subifds=1, metadata=None)
            tiff.write(frame[::2, ::2], subfiletype=1, metadata=None)
        tiff.write(np.zeros((2, 2), "u1"), metadata=None)
    report = inspect(path)
    assert (report["frame_means"], codes(report)) == ([0, 1, 2], ["small_pages_skipped"])


@pytest.mark.parametrize("odd", [np.zeros((3, 4), "u2"), np.zeros((HEIGHT, WIDTH), "i2")])
def test_odd_page_is_named(refusal, path, odd):
    for page in [*frames(2), odd, *frames(1)]:
        write(path, page, append=True, metadata=None)
    assert f"page 3 is {odd.shape[1]} x {odd.shape[0]} {odd.dtype}" in refusal(path)


def test_more_than_65535_pages(means, path):
    pages = [({256: 1, 257: 1, 258: 32}, struct.pack("<I", i)) for i in range(66000)]
    assert means(write_by_hand(path, pages)) == list(range(66000))


def test_long_compressed_stack_read_with_jumps(means, path):
    write(path, frames(1100, 2), compression="zlib", byteorder=">", bigtiff=True, metadata={"axes": "TCYX"})
    assert means(path) == list(range(2200))
    assert means(path, "--channel", "2") == list(range(1, 2200, 2))


# Dialects


@pytest.mark.parametrize("one_directory", [False, True])
def test_imagej_hyperstack(inspect, refusal, path, one_directory):
    metadata = {"axes": "TZCYX", "unit": "nm"}
    options = {"imagej": True, "byteorder": ">", "resolution": (0.008, 0.008), "truncate": one_directory}
    write(path, frames(4, 3, 2), metadata=metadata, **options)
    report = inspect(path, "--channel", "2", "--z", "3")
    assert report["frame_means"] == [5, 11, 17, 23]
    assert (report["channels"], report["planes"], report["positions"]) == (2, 3, 1)
    assert (report["pixel_size_um"], report["warnings"]) == (pytest.approx(0.125), [])
    assert "--z 4 is out of range" in refusal(path, "--z", "4")


def test_imagej_frames_beyond_4_gb(means, path):
    side, count = 1024, 2100
    description = f"ImageJ=1.54\nimages={count}\nslices={count}\n"
    write_by_hand(path, [({256: side, 257: side, 270: text(description)}, bytes(2 * side * side))])
    with open(path, "r+b") as file:  # A hole, which takes no room on the disk.
        file.seek((count - 2) * 2 * side * side, os.SEEK_END)
        file.write(np.full((side, side), 7, "<u2").tobytes())
    assert means(path, "--z", str(count)) == [7]


def test_bytes_after_a_lone_page_are_no_frames(inspect, path):
    tags = {270: text("ImageJ=1.54\nimages=3\n")}
    write_by_hand(path, [(tags, frames(1, first=4).tobytes()), ({254: 1, 270: text("x" * 999)}, bytes(96))])
    report = inspect(path)
    assert (report["frame_means"], codes(report)) == ([4], ["truncated"])


@pytest.mark.parametrize("axes", ["TCZ", "CZT", "ZTC"])
@pytest.mark.parametrize("ome", [True, False])
def test_named_axes_in_any_order(means, path, axes, ome):
    data = frames(2, 3, 4)
    write(path, data, ome=ome, metadata={"axes": axes + "YX"})
    wanted = data[tuple(slice(None) if axis == "T" else 1 for axis in axes)]
    assert means(path, "--channel", "2", "--z", "2") == list(wanted[:, 0, 0])


def test_ome_positions_have_their_own_size(inspect, refusal, path):
    with tifffile.TiffWriter(path, ome=True) as tiff:
        for data, nm in (frames(2), 100), (frames(2, first=2)[:, :3, :4], 250):
            sizes = {f"PhysicalSize{k}": v for a in "XY" for k, v in ((a, nm), (a + "Unit", "nm"))}
            tiff.write(data, photometric="minisblack", metadata={"axes": "TYX"} | sizes)
    report = inspect(path, "--position", "2")
    assert (report["frame_means"], report["width"], report["pixel_size_um"]) == ([2, 3], 4, 0.25)
    assert "--position" in refusal(path)


def test_ome_set_with_a_companion(inspect, tmp_path):
    runs = ""
    for name, channel, time in ("b", 0, 0), ("a", 0, 2), ("c", 1, 0), ("d", 1, 2):
        stub = f'<OME UUID="urn:{name}"><BinaryOnly MetadataFile="set.companion.ome"/></OME>'
        write(tmp_path / f"{name}.tif", frames(2, first=10 * channel + time), description=stub, metadata=None)
        runs += f'<TiffData FirstC="{channel}" FirstT="{time}" PlaneCount="2">'
        runs += f'<UUID FileName="{name}.tif">urn:{name}</UUID></TiffData>'
    pixels = 'DimensionOrder="XYTCZ" SizeC="2" SizeT="4" SizeZ="1" PhysicalSizeX="0.5" PhysicalSizeXUnit="µm"'
    xml = f"<OME><Image><Pixels {pixels}>{runs}</Pixels></Image></OME>"
    (tmp_path / "set.companion.ome").write_text(xml, encoding="latin-1")
    report = inspect(tmp_path, "--channel", "1")
    assert (report["frame_means"], report["pixel_size_um"], report["warnings"]) == ([0, 1, 2, 3], 0.5, [])
    assert codes(inspect(tmp_path / "a.tif")) == ["more_files", "late_start"]


def test_ome_entities_are_not_expanded(inspect, path):
    xml = '<!DOCTYPE OME [<!ENTITY size "0.5">]><OME><Image>'
    xml += '<Pixels DimensionOrder="XYCZT" PhysicalSizeX="&size;"/></Image></OME>'
    report = inspect(write(path, frames(1), description=xml, metadata=None))
    assert (report["pixel_size_um"], codes(report)) == (None, ["axes_unknown"])


def write_micromanager(path, places, first=0, head=b""):
    data = frames(len(places), first=first)
    pages = [({51123: text(json.dumps(p))}, frame.tobytes()) for p, frame in zip(places, data, strict=True)]
    return write_by_hand(path, pages, head)


def test_micromanager_over_two_files(inspect, tmp_path):
    arrived = [(0, 0), (1, 1), (1, 0), (0, 1), (0, 2), (1, 2)]
    places = [{"ChannelIndex": c, "FrameIndex": str(t), "PixelSizeUm": 0.2} for c, t in arrived]
    start = write_micromanager(tmp_path / "run_MMStack.ome.tif", places[:3])
    write_micromanager(tmp_path / "run_MMStack_1.ome.tif", places[3:], first=3)
    report = inspect(tmp_path, "--channel", "2")
    assert (report["frame_means"], report["pixel_size_um"], report["warnings"]) == ([2, 1, 5], 0.2, [])
    assert codes(inspect(start)) == ["more_files"]


def test_ndtiff_axes(inspect, path):
    axes = [{"time": t, "z": z, "channel": c} for t in (0, 1) for z in (-1, 0, 1) for c in ("GFP", "Cy5")]
    places = [{"Axes": place, "ChannelIndex": 0, "PixelSizeUm": 0} for place in axes]
    write_micromanager(path, places, head=struct.pack("<II", 483729, 3))
    report = inspect(path, "--channel", "2", "--z", "1")
    assert (report["frame_means"], report["planes"], report["pixel_size_um"]) == ([1, 7], 3, None)


def test_metamorph_stk(inspect, path):
    head = struct.pack("<III4s", 13, 100, 3, b"um")
    settings = struct.pack("<8I", 3, 1, 4, 8, 5, 8, 6, 16)
    wavelengths = struct.pack("<12I", *[488, 1, 561, 1] * 3)
    tags = {33628: (LONG, 4, settings), 33629: (RATIONAL, 6, bytes(144)), 33630: (RATIONAL, 6, wavelengths)}
    write_by_hand(path, [(tags | {279: 2 * WIDTH * HEIGHT}, frames(6).tobytes())], head)
    report = inspect(path, "--channel", "2")
    assert (report["frame_means"], report["pixel_size_um"]) == ([1, 3, 5], 0.13)
    report = inspect(cut(path, -1))
    assert (report["frame_means"], codes(report)) == ([0, 1, 2, 3, 4], ["truncated"])


def test_metamorph_xml_calibration(inspect, path):
    values = {"state": "on", "x": 0.3, "y": 0.3, "units": "um"}
    xml = "".join(f'<prop id="spatial-calibration-{k}" type="t" value="{v}"/>' for k, v in values.items())
    write(path, frames(1), description=f"<MetaData>{xml}</MetaData>", metadata=None)
    assert inspect(path)["pixel_size_um"] == 0.3


@pytest.mark.parametrize("compressed", [False, True])
def test_zeiss_lsm(inspect, path, compressed):
    record = np.zeros(1, np.dtype(tifffile.TIFF.CZ_LSMINFO).newbyteorder("<"))
    fields = {"StructureSize": record.nbytes, "ScanType": 6, "VoxelSizeX": 2e-7, "VoxelSizeY": 2e-7}
    for name, value in (fields | {"DimensionZ": 2, "DimensionTime": 3, "DimensionP": 2}).items():
        record[name] = value
    pages = []
    for channels in frames(12, 3):
        strips = [zlib.compress(c.tobytes()) if compressed else c.tobytes() for c in channels]
        tags = {258: (SHORT, 3, b"\x10\0" * 3), 259: 8 if compressed else 1, 262: 2, 277: 3, 284: 2}
        tags |= {273: [0, len(strips[0]), len(strips[0] + strips[1])], 279: longs(*[channels[0].nbytes] * 3)}
        tags |= {} if pages else {34412: (BYTE, record.nbytes, record.tobytes())}
        pages += [(tags, b"".join(strips)), ({254: 1, 256: 2, 257: 2}, bytes(8))]
    report = inspect(write_by_hand(path, pages[:-1]), "--channel", "3", "--z", "2", "--position", "2")
    assert report["frame_means"] == [23, 29, 35]
    assert (report["pixel_size_um"], report["warnings"]) == (pytest.approx(0.2), [])


@pytest.mark.parametrize(
    ("settings", "wanted"),
    [
        ("SI.hFastZ.enable = true\nSI.hFastZ.numDiscardFlybackFrames = 1", [3, 9]),
        ("SI.hFastZ.enable = false\nSI.hStackManager.framesPerSlice = 3", [7, 9, 11]),
    ],
)
def test_scanimage_over_two_files(means, tmp_path, settings, wanted):
    header = f"SI.hChannels.channelSave = [1;4]\nSI.hStackManager.numSlices = 2\n{settings}\n"
    for first, count in (0, 4), (4, 8):
        options = {"software": header, "description": f"frameNumbers = {first // 2 + 1}\n", "metadata": None}
        write(tmp_path / f"scan_{first}.tif", frames(count, first=first), bigtiff=True, **options)
    assert means(tmp_path, "--channel", "2", "--z", "2") == wanted


# Several files


def test_folder_in_natural_order(inspect, tmp_path):
    for number, name in enumerate(["f.tif", "f-1.TIF", "f-2.tiff", "f-10.tif"]):
        write(tmp_path / name, frames(2, first=2 * number))
    for name in "._f.tif", "notes.txt":
        (tmp_path / name).write_text("no image")
    (tmp_path / "old.tif").mkdir()
    assert inspect(tmp_path)["frame_means"] == list(range(8))


def test_list_in_natural_order(inspect, tmp_path):
    paths = [write(tmp_path / f"{i}.tif", frames(1, first=i)) for i in range(8, 13)]
    assert inspect(*paths)["warnings"] == []
    report = inspect(*sorted(paths))
    assert (report["frame_means"], codes(report)) == ([8, 9, 10, 11, 12], ["files_reordered"])
    assert codes(inspect(*paths[:3], paths[4])) == ["file_number_skipped"]


def test_channels_in_file_names_are_noticed(inspect, tmp_path):
    for name in "t0_ch00", "t0_ch01", "t1_ch00", "t1_ch01":
        write(tmp_path / f"{name}.tif", frames(1))
    assert codes(inspect(tmp_path)) == ["names_suggest_axis"]


def test_choice_must_exist_in_every_file(refusal, tmp_path):
    write(tmp_path / "1.tif", frames(2, 2), imagej=True, metadata={"axes": "TCYX"})
    write(tmp_path / "2.tif", frames(2))
    assert "2.tif: --channel 2 is out of range" in refusal(tmp_path, "--channel", "2")


def test_only_the_last_file_may_be_truncated(inspect, refusal, tmp_path):
    paths = [write(tmp_path / f"{i}.tif", frames(1, first=i)) for i in range(3)]
    cut(paths[1], -1)
    report = inspect(*paths[:2])
    assert (report["frame_means"], codes(report)) == ([0], ["truncated"])
    assert "1.tif: it is truncated" in refusal(tmp_path)


# Pixel size


@pytest.mark.parametrize(
    ("resolution", "unit", "size_um", "warnings"),
    [
        ((40000, 40000), "CENTIMETER", 0.25, []),
        ((254000, 254000), "INCH", 0.1, []),
        ((40000, 40000), "NONE", None, []),
        ((72, 72), "INCH", None, []),
        ((1200, 1200), "INCH", None, []),
        ((118.11, 118.11), "CENTIMETER", None, []),
        ((1, 1), "CENTIMETER", None, []),
        ((40000, 50000), "CENTIMETER", None, ["pixels_not_square"]),
    ],
)
def test_resolution_tags(inspect, path, resolution, unit, size_um, warnings):
    report = inspect(write(path, frames(1), resolution=resolution, resolutionunit=unit))
    assert (report["pixel_size_um"], codes(report)) == (size_um, warnings)


@pytest.mark.parametrize(
    ("unit", "size_um"), [("micron", 1 / 72), ("\\u00B5m", 1 / 72), ("mm", 1000 / 72), ("inch", None)]
)
def test_imagej_units(inspect, path, unit, size_um):
    write(path, frames(1), imagej=True, resolution=(72, 72), metadata={"unit": unit})
    assert inspect(path)["pixel_size_um"] == size_um


@pytest.mark.parametrize(
    ("other", "size_um", "code"), [(20000, None, "pixel_sizes_differ"), (1, 0.25, "pixel_size_partly_stated")]
)
def test_files_that_disagree(inspect, tmp_path, other, size_um, code):
    for name, per_cm in ("a", 40000), ("b", other):
        write(tmp_path / f"{name}.tif", frames(1), resolution=(per_cm, per_cm), resolutionunit="CENTIMETER")
    report = inspect(tmp_path)
    assert (report["pixel_size_um"], codes(report)) == (size_um, [code])


# Broken files


@pytest.mark.parametrize("lost", [1, 96, 120, 174])
def test_truncated_chain(inspect, path, lost):
    write_by_hand(path, [({}, frame.tobytes()) for frame in frames(4)])
    report = inspect(cut(path, -lost))
    assert (report["frame_means"], codes(report)) == ([0, 1, 2], ["truncated"])


@pytest.mark.parametrize("options", [{"imagej": True}, {}])
@pytest.mark.parametrize("complete", [3, 5])
def test_truncated_before_its_later_directories(inspect, path, options, complete):
    with tifffile.TiffFile(write(path, frames(5), **options)) as tiff:
        length = tiff.pages[complete - 1].dataoffsets[0] + 2 * WIDTH * HEIGHT + 20
    report = inspect(cut(path, length))
    assert (report["frame_means"], codes(report)) == (list(range(complete)), ["truncated"])


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (b"\x89PNG" * 50, "not a TIFF"), (b"II*\0\xff\xff\0\0", "no complete frame")],
)
def test_garbage(refusal, path, content, cause):
    path.write_bytes(content)
    message = refusal(path)
    assert cause in message.split(path.name)[1] and message.count("\n") == 1


def test_things_that_are_no_recording(refusal, path, tmp_path):
    assert "cannot be opened" in refusal(path)
    assert "no TIFF files" in refusal(tmp_path)
    os.mkfifo(path)
    assert "not a regular file" in refusal(path)


def test_loop_of_directories(refusal, path):
    with tifffile.TiffFile(write_by_hand(path, [({}, bytes(96))] * 5)) as tiff:
        target = tiff.pages[2].offset
    data = path.read_bytes()
    path.write_bytes(data[:-100] + struct.pack("<I", target) + data[-96:])
    assert "runs in a loop" in refusal(path)


@pytest.mark.parametrize(
    ("tags", "cause"),
    [
        ({256: 2**30, 257: 2**30}, "past the limit"),
        ({258: 1}, "1-bit"),
        ({259: 34712}, "compression (number 34712)"),
        ({259: 8}, "page 1: its pixels are damaged"),
        ({259: 8, 322: 2**20, 323: 2**20}, "tiles"),
    ],
)
def test_unreadable_page(refusal, path, tags, cause):
    assert cause in refusal(write_by_hand(path, [(tags, bytes(96))]))


def test_messages_carry_no_control_characters(inspect, refusal, path, tmp_path):
    write_by_hand(path, [({270: text("ImageJ=1.54\nunit=a\x1b[2J\x9bb\n")}, bytes(96))])
    assert "'a?[2J??b'" in inspect(path)["warnings"][0]["message"]
    (tmp_path / "bell\a.tif").touch()
    assert "bell?.tif" in refusal(tmp_path)
