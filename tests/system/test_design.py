"""`omt design` against the engine's own errors, and against closed forms."""

import json

import numpy as np
import pytest
from microscope import Microscope, flags_for
from results import Result

BENCH = {
    "camera.pixel_size_um": 0.1,
    "camera.gain_e_per_adu": 0.5,
    "camera.offset_adu": 100,
    "camera.read_noise_e": 2,
    "camera.exposure_s": 0.02,
    "tracer.tau_s": 2e-3,
    "pattern.depth": 0.8,
}


@pytest.fixture
def design(omt):
    def run(*options, settings=None, status=0):
        done = omt("design", "--json", *flags_for(BENCH | (settings or {})), *options, status=status)
        return done.stderr if status else json.loads(done.stdout)

    return run


def codes(report):
    return {warning["code"] for warning in report["warnings"]}


def inner(result, name):
    return np.median(result[name][3:-3, 3:-3])


CASES = {
    "scalar": ({}, []),
    "tensor": ({}, ["--tensor"]),
    "one phase": ({"pattern.phases": 1}, []),
    "dim": ({"simulate.electrons": 12, "camera.read_noise_e": 4, "analysis.combine_sets": 6}, []),
    "kernel": ({"tracer.kernel": "stretched", "tracer.stretch": 0.6, "tracer.prompt_share": 0.2}, []),
    "tracers": (
        {
            "simulate.engine": "particles",
            "tracer.density_per_um2": 150,
            "tracer.reference_density_per_um2": 3000,
            "camera.exposure_s": 0.01,
            "pattern.settle_s": 0.01,
        },
        [],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_forecast_is_the_engines_error(design, omt, tmp_path, case):
    settings, options = CASES[case]
    settings = {"simulate.electrons": 600, "analysis.window_px": 8} | settings
    electrons = settings["simulate.electrons"]
    light = ["--electrons", electrons, "--reference-electrons", 4 * electrons, "--reference-sets=2"]
    report = design("--diffusion=12", "--blur-um=0.1", *light, *options, settings=settings)
    scene = {
        "pattern.period_um": report["planned"]["period_um"],
        "pattern.angles_deg": ",".join(map(str, report["angles_deg"])),
        "pattern.phases": report["phases"],
        "simulate.diffusion_um2_per_s": 12,
        "simulate.width_px": 160,
        "simulate.height_px": 160,
    }
    sets = ["--sets", report["sets"], "--reference-sets=2"]
    omt("simulate", "uniform", "--output=.", *sets, *flags_for(BENCH | settings | scene), cwd=tmp_path)
    omt(
        "reconstruct",
        "sample.tif",
        "--reference=reference.tif",
        "--config=settings.ini",
        "--output=out",
        cwd=tmp_path,
    )
    result, (forecast,) = Result.read(tmp_path / "out"), report["forecasts"]
    assert forecast["D_sigma"] == pytest.approx(inner(result, "D_sigma"), rel=0.03)
    for part in ("camera", "reference", "tracers"):
        assert forecast[f"variance_share_{part}"] == pytest.approx(
            result.summary[f"variance_share_{part}"], abs=0.02
        )
    if report["tensor"]:
        assert forecast["A_sigma"] == pytest.approx(inner(result, "A_sigma"), rel=0.03)


def test_forecast_is_the_scatter_of_an_independent_recording(design, reconstruct):
    scope = Microscope(shape=(500, 500), window_px=3, step_px=6)
    light = ["--electrons", scope.electrons, "--reference-electrons", 2 * scope.electrons]
    across_px = np.abs(scope.wavevectors[0]) * scope.pixel_um / (2 * np.pi)
    settings = scope.settings() | {"pattern.depth": scope.depth / np.prod(np.sinc(across_px))}
    (forecast,) = design("--diffusion", scope.unit, *light, settings=settings)["forecasts"]
    assert forecast["D_sigma"] == pytest.approx(reconstruct(scope)["D"][2:-2, 2:-2].std(), rel=0.04)


def test_the_optimum_is_eq_13_when_noise_is_constant(design):
    """Read noise, faint stripes, a perfect reference and fine pixels leave only the sensitivity."""
    settings = {"camera.read_noise_e": 1000, "camera.pixel_size_um": 0.002, "pattern.depth": 0.05}
    report = design("--diffusion=2,50", "--electrons=100", "--reference-electrons=1e9", settings=settings)
    assert report["most_sensitive"]["period_um"] == pytest.approx(2 * np.pi * np.sqrt(10 * 2e-3), rel=1e-4)
    assert report["best"]["period_um"] == pytest.approx(report["most_sensitive"]["period_um"], rel=0.006)


def test_the_optimum_with_an_objective_and_an_emccd(design):
    settings = {"camera.excess_noise": 2, "analysis.window_px": 10}
    report = design(
        "--diffusion=1,4", "--electrons=300", "--na=0.8", "--wavelength-nm=615", settings=settings
    )
    period = np.geomspace(0.39, 5, 3000)
    nu = 0.615 / (1.6 * period)
    contrast = 0.8 * np.sinc(0.1 / period) * 2 / np.pi * (np.arccos(nu) - nu * np.sqrt(1 - nu**2))
    omega = np.outer([1, 4], 2e-3 * (2 * np.pi / period) ** 2)
    r = 1 / (1 + omega)

    def variance(c):
        return ((2 - c**2) * 2 * 300 + (2 + c**2) * 4) / (300**2 * 3 * 4 * np.pi * 10**2)

    worst = (np.sqrt(variance(r * contrast) + r**2 * variance(contrast)) / (contrast * omega * r**2)).max(
        axis=0
    )
    assert report["best"]["period_um"] == pytest.approx(period[worst.argmin()], rel=0.006)
    assert report["best"]["precision"] == pytest.approx(worst.min(), rel=0.01)
    assert report["most_sensitive"]["unresolved_by"] == "optics"
    assert "optimum_unresolved" in codes(report)


def test_an_optimum_finer_than_the_pixels(design):
    report = design("--diffusion=0.05", "--electrons=1000")
    assert report["most_sensitive"]["unresolved_by"] == "pixels"
    assert report["most_sensitive"]["precision"] is None
    assert report["best"]["period_px"] == pytest.approx(3)


def test_each_way_to_a_target_just_reaches_it(design):
    options = ["--diffusion=4,30", "--reference-electrons=8000"]
    settings = {"pattern.period_um": 1, "analysis.window_px": 5, "tracer.density_per_um2": 2000}
    target = design(*options, "--electrons=200", "--target=2%", settings=settings)["target"]

    def precision(changes, *more, electrons=200):
        return design(*options, "--electrons", electrons, *more, settings=settings | changes)["planned"][
            "precision"
        ]

    assert precision({"analysis.window_px": target["window_px"]}) == pytest.approx(0.02, rel=1e-4)
    longer = {"camera.exposure_s": target["exposure_s"]}
    assert precision(longer, electrons=target["electrons"]) == pytest.approx(0.02, rel=1e-4)
    sets, both = int(target["sets"]), int(target["sets_of_both"])
    assert precision({"analysis.combine_sets": sets}) <= 0.02 < precision({"analysis.combine_sets": sets - 1})
    assert precision({"analysis.combine_sets": both}, "--reference-sets", both) <= 0.02


def test_targets_out_of_reach_are_named(omt, design):
    options = ["--diffusion=10", "--electrons=1000"]
    text = omt("design", *options, "--target=0.1%", *flags_for(BENCH)).stdout
    assert "sets      cannot reach it; the reference alone leaves" in text
    text = omt("design", *options, "--reference-sets=9999", "--target=0.05%", *flags_for(BENCH)).stdout
    assert "exposure  cannot reach it before the camera saturates" in text
    assert "target_unreachable" in codes(design(*options, "--target=1e-7"))


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        (["--diffusion=5,1"], 2, "--diffusion needs"),
        (["--target=5"], 2, "such as 5%"),
        (["--na=1.2"], 2, "go together"),
        (["--set=camera.pixel_size_um="], 1, "camera.pixel_size_um"),
        (["--tensor", "--set=pattern.angles_deg=0,90,180"], 1, "three independent directions"),
        (["--set=pattern.period_um=0.15"], 1, "cannot be resolved"),
    ],
)
def test_refusals(design, options, status, cause):
    assert cause in design("--diffusion=10", "--electrons=100", *options, status=status)


def test_a_calibrated_tracer_is_planned_within_its_curve(design, tmp_path):
    (tmp_path / "curve.csv").write_text("Dq2_per_s,R\n125,0.8\n500,0.5\n2000,0.2\n")
    settings = {"tracer.kernel": "calibrated", "tracer.file": tmp_path / "curve.csv"}
    report = design("--diffusion=2,30", "--electrons=100", settings=settings)
    assert 125 / 2 <= (2 * np.pi / report["best"]["period_um"]) ** 2 <= 2000 / 30
    assert "wider" in design("--diffusion=1,30", "--electrons=100", settings=settings, status=1)


def test_the_plot_is_not_overwritten(design, tmp_path):
    plot = tmp_path / "plan.png"
    plot.write_text("mine")
    options = ["--diffusion=4,30", "--electrons=100", "--target=3%", "--plot", plot]
    assert "--force" in design(*options, status=1)
    assert plot.read_text() == "mine"
    design(*options, "--force")
    assert plot.read_bytes().startswith(b"\x89PNG")
