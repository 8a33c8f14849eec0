/* What the daemon sends, as far as the page reads it. JSON has null for NaN. */

export type Point = { x: number; y: number };
export type Box = { left: number; top: number; width: number; height: number };
export type Range = { low: number; high: number };
export type Scales = Record<string, number[]>;

export type Warning = { code: string; message: string };
export type Pattern = { period_px: number; period_um: number | null; angle_deg: number };
export type Reference = { name: string; created_s: number };
export type Settings = {
  tracer: object;
  analysis: { window_px?: number; combine_sets: number; regions?: string };
};

export type Summary = {
  D_median: number | null;
  D_median_sigma: number | null;
  D_cell_sigma: number | null;
  valid_share: number;
  sets_combined?: number;
  quality?: Record<string, number | null>;
  D_true_median?: number | null;
  regions?: Record<string, Summary>;
};

export type Report = {
  sequence: number;
  set: number;
  shape: number[];
  grid: { x0_px: number; y0_px: number; step_px: number };
  pixel_size_um: number;
  window_px: number;
  maps: { name: string; unit: string }[];
  patterns: Pattern[];
  reference: Reference;
  settings: Settings;
  summary: Summary;
  warnings: Warning[];
};

export type Recording = {
  active: boolean;
  name: string;
  folder: string;
  frames_written: number;
  results_written: number;
  frames_lost: number;
  results_lost: number;
  bytes: number;
  slow: boolean;
  error: string | null;
};

export type Status = {
  program: string;
  uptime_s: number;
  stalled_s: number;
  scene: string | null;
  scenes: string | null;
  settings: Settings;
  change_pending: boolean;
  recording: Recording | null;
  frames: { received: number; rejected: number; dropped: number; missing: number };
  results: number;
  latest: { age_s: number; latency_s: number; reference: Reference; warnings: Warning[] } | null;
};

export type DaemonEvent = { type: string; message: string; count: number; age_s: number };
export type Curve = { tau_s: number; best_omega: number; points: number[][] };

export type StatusParcel = {
  status: Status;
  events: DaemonEvent[];
  curve: Curve | null;
  interval_s: number | null;
  now_s: number;
};

export type ResultParcel = { report: Report; names: string[]; age_s: number };

export type Picture = Box & { rows: number; columns: number };

export type FrameParcel = {
  shape: number[];
  pixel_type: string;
  role: string;
  pixel_size_um: number | null;
  bin: number;
  most_adu: number | null;
  saturated_pixels: number;
  peak: (Pattern & { contrast: number | null }) | null;
  whole: Picture;
  middle: Picture;
  spectrum: Picture;
};

export type Reply = { ok: boolean; error?: string; references?: Reference[] };

export type Parcels = {
  status: StatusParcel;
  result: ResultParcel;
  frame: FrameParcel;
  tiff: { set: number; error?: string };
  ask: { id: number; reply: Reply };
};

declare global {
  const Chart: typeof import("chart.js").Chart;
}
