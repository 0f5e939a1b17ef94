// The JSON of packages view and web, and what the drawing code passes around.

/** A number, or null where there is none. */
type Maybe = number | null;

interface Alert {
  id: string;
  watch: string;
  series: string;
  rule: string;
  param?: string;
  state: "event" | "firing" | "resolved";
  severity?: "info" | "warning" | "critical";
  historical?: boolean;
  incident?: string;
  direction?: "up" | "down";
  seq: number;
  time?: string;
  change_seq: number;
  change_time?: string;
  message: string;
}

interface Interval { value: number; lo?: number; hi?: number }

interface Figure { title: string; value: number; unit: string; fall?: boolean; over?: string }

interface Incident {
  id: string;
  watch: string;
  series: string;
  axes?: string[];
  rule: string;
  severity: string;
  since: string;
  acked: boolean;
  silenced: boolean;
  message: string;
  alert: string;
  size?: number;
}

interface Silence { id: string; watch: string; pattern: string; until: string; reason: string }

interface Row {
  watch: string;
  series: string;
  status: string;
  seq?: number;
  time?: string;
  model?: string;
  alpha?: Interval;
  scale?: Interval;
  health?: string;
  fault?: string;
  attention?: "input" | "warning" | "critical";
  cause?: Alert;
  warnings?: { code: string; message: string }[];
  leg?: boolean;
  figures?: Figure[];
  alpha_history?: number[];
  progress?: { have: number; need: number };
  alerts: number;
  firing: number;
  last_alert?: Alert;
}

interface SeriesList { total: number; matched: number; series: Row[]; attention: { critical: number; warning: number; input: number } }

interface Places { seq: number[]; time?: number[] }

interface Trace extends Places { start: number; min: Maybe[]; max: Maybe[] }

interface Param {
  name: string;
  doc: string;
  unit: string;
  value: Maybe;
  se: Maybe;
  lo: Maybe;
  hi: Maybe;
  values: Maybe[];
  los: Maybe[];
  his: Maybe[];
  baseline?: Baseline;
  former?: Baseline[];
}

interface Baseline { centre: number; low: Maybe; high: Maybe; from?: number; until?: number }

interface Table { title: string; columns: string[]; rows: { name: string; values: Maybe[] }[] }

interface Model {
  name: string;
  summary: string;
  status: string;
  reason?: string;
  tick?: number;
  misfit?: number;
  loglik: Maybe;
  aic: Maybe;
  params: Param[];
  details: Table[];
  doubtful: number[];
  posterior?: Posterior;
}

interface Chain { trace: Maybe[]; density: Maybe[]; correlation: Maybe[] }

interface Draws { name: string; places: number[]; centres: number[]; chains: Chain[] }

interface Band { title: string; note: string; at: number[]; lo: Maybe[]; median: Maybe[]; hi: Maybe[]; places: number[]; min: Maybe[]; max: Maybe[] }

interface Posterior { params: Draws[]; bands: Band[] }

interface Tail { distance: number[]; data: Maybe[]; stable: Maybe[]; gaussian: Maybe[] }

interface Tails { median: number; alpha: Maybe; left: Tail; right: Tail }

interface Measure { name: string; band: number; lags: number[]; values: Maybe[]; theory: { model: string; values: Maybe[] }[] }

interface Season { zone: string; factors: Maybe[] }

interface Lines { at: number[]; height: Maybe[] }

interface Spectra { unit: string; whole: Lines; envelope: Lines; band: Span; knock: Maybe; rates?: { name: string; hz: number }[] }

interface Readings { time?: number[]; values: Maybe[]; spectra?: Spectra }

interface Evidence { readings: Readings; began: number; raised: number; healthy?: Readings }

interface Pair { legs: [string, string]; linear: boolean; lead: string; cross: Measure[] }

interface Member { series: string; moves: Maybe[] }

interface Book { series: string; figures: Figure[]; positions: Table["rows"] }

interface Group { time: number[]; members: Member[]; total: number; books: Book[] }

interface Feature { model: number; param: number; title: string; plotted: boolean; fall?: boolean; over?: string }

interface Series extends Row {
  sentence: string;
  samples: string;
  unit: string;
  n: number;
  past: Trace;
  window: Trace;
  marks: Places;
  lines: Partial<Record<"price" | "forecast" | "breach" | "range" | "a" | "b", Trace>>;
  learns: boolean;
  /** Another member of the cluster has it. */
  elsewhere?: boolean;
  season?: Season;
  spectra?: Spectra;
  pair?: Pair;
  group?: Group;
  featured: Feature[];
  models: Model[];
  tails?: Tails;
  dependence: Measure[];
  recent_alerts: Alert[];
  evidence?: Record<string, Evidence>;
}

interface Refusal { reason: string; detail: string; subject: string; message: string; key: string; try?: string }

interface WatchStatus {
  name: string;
  subject: string;
  ready: boolean;
  series: number;
  messages: number;
  samples: number;
  estimates: number;
  lag_messages: number;
  dropped: Record<string, number>;
  example: string;
  refusal?: Refusal;
  refused_subjects?: Refusal[];
}

interface Status {
  ready: boolean;
  reason?: string;
  uptime_seconds: number;
  cluster: boolean;
  watches: WatchStatus[];
  receivers: { name: string; state: string; error?: string; since?: string; queued: number }[] | null;
  reload: { error?: string; time: string };
}

interface ReportData { title: string; command: string; version: string; notes?: string[]; total: number; series: Series[] }

type Child = Node | string | false | null | undefined | Child[];

type Attributes = Record<string, string | number | boolean | undefined | ((event: Event) => void)>;

/** From and to. */
type Span = [number, number];

interface Tick { at: number; label: string }

interface Axis {
  span: Span;
  log?: boolean;
  /** Returns the ticks for an axis that has room for about so many. */
  ticks: (room: number) => Tick[];
}

/** Turns values into pixels. */
interface Frame { x: (value: number) => number; y: (value: number) => number; width: number; height: number }

/** What the pointer has found. */
interface Reading { at: number; title: string; rows: [string, string][]; dots?: Maybe[]; notes?: string[] }

interface Chart {
  label: string;
  x: Axis;
  y: Axis;
  draw: (frame: Frame) => Child;
  /** slack is a few pixels, in the unit of x. */
  read: (x: number, slack: number) => Reading | null;
  /** Charts that can zoom share one x axis. */
  zoom?: (span: Span | null) => void;
}
