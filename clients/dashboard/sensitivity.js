/* Where the sample lies on the tracer's sensitivity curve, and what that means for the period. */
/** @import { Curve, Report, StatusParcel } from "./types.js" */
import { element, rem, THEME, write } from "./dom.js";
import { number } from "./format.js";
import { line, Plot } from "./plot.js";

const plot = new Plot("sensitivity");

/** Ω of the median D at each period, the nearest to the best first. @param {Curve} curve @param {Report} report */
function findOmegas({ tau_s, best_omega }, { summary, patterns }) {
  const [D, sigma] = [summary.D_median ?? Number.NaN, summary.D_median_sigma ?? 0];
  if (!(D > 0 && D >= 3 * sigma)) return [];
  const offBest = (/** @type {number} */ omega) => Math.abs(Math.log(omega / best_omega));
  return patterns
    .map(({ period_um }) => ({
      period_um,
      omega: D * tau_s * ((2 * Math.PI) / (period_um ?? Number.NaN)) ** 2,
    }))
    .sort((a, b) => offBest(a.omega) - offBest(b.omega));
}

/** Straight between the curve's points, on its logarithmic axis. @param {number[][]} points @param {number} omega */
function heightAt(points, omega) {
  const after = points.findIndex(([x]) => x >= omega);
  if (after <= 0) return 0;
  const [[x0, y0], [x1, y1]] = [points[after - 1], points[after]];
  return y0 + ((y1 - y0) * Math.log(omega / x0)) / Math.log(x1 / x0);
}

/** @param {StatusParcel} parcel @param {Report | undefined} report */
export function drawSensitivity({ curve, status }, report) {
  if (!curve) return;
  /* The curve is that of the tracer in force, and the result on show may be from before a change. */
  const onCurve = report && JSON.stringify(report.settings.tracer) === JSON.stringify(status.settings.tracer);
  const found = onCurve ? findOmegas(curve, report) : [];
  const warning = report?.warnings.find(({ code }) => code === "period_advice");
  const advice = found.length
    ? `The period of ${number(found[0].period_um)} µm suits this sample: Ω is ${number(found[0].omega, 2)}, and the best is ${number(curve.best_omega, 2)}.`
    : "The median D is too uncertain for advice on the period.";
  write("advice", warning?.message ?? (onCurve ? advice : ""));
  element("advice").className = warning ? "warning" : "";
  write("omega", found.length ? `Ω = ${number(found[0].omega)}` : "");

  const omegas = found.map(({ omega }) => omega);
  const marks = omegas.map((x) => ({ x, y: heightAt(curve.points, x) }));
  plot.show(
    [
      line("operating point", marks, THEME.warning, {
        showLine: false,
        pointRadius: 0.35 * rem(),
        clip: false,
      }),
      line(
        "sensitivity",
        curve.points.map(([x, y]) => ({ x, y })),
        THEME.accent,
      ),
    ],
    {
      title: "Ω = D q² τ",
      logarithmic: true,
      min: Math.min(curve.best_omega / 120, ...omegas),
      max: Math.max(curve.best_omega * 120, ...omegas),
    },
    { title: "Ω |dR/dΩ|", min: 0 },
  );
}
