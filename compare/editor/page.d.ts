// The shapes that the server and the page exchange. A task is known by its position in the case,
// and periods count from 1.

/** Consecutive periods that are drawn alike. The kind is a colour of the report's palette. */
interface Span {
  kind: string;
  start: number;
  duration: number;
}

interface Task {
  name: string;
  /** Its name in a sentence, such as "unit 7". */
  called: string;
  unit: string;
  /** Its row of the chart, which the occurrences of a unit's recurring work share. */
  lane: number;
  /** The title and text of each column that travels with it, such as a ticket number. */
  remarks: [string, string][];
  megawatts: number;
  partial: boolean;
  fixed: boolean;
  canDefer: boolean;
  /** The normal length, and then the shortened ones. */
  lengths: number[];
  /** If the start settles the duration, the duration at each start that the task has. */
  durationsByStart: Record<number, number> | null;
  requested: number | null;
  /** Its unit's area, or both ends of its link. */
  areas: string[];
  groups: string[];
  resources: string[];
  backdrop: Span[];
}

/** All that no edit changes, but for one that adds or removes a task. The page then loads anew. */
interface Layout {
  version: number;
  /** How many of the tasks the case has itself. The rest were added here. */
  ownTasks: number;
  /** What the plan is compared with: "starting plan" or "approved plan". */
  reference: string;
  /** The units and links, and the resources, by the names that a new outage gives them. */
  units: string[];
  resources: string[];
  title: string;
  facts: string[];
  objective: string;
  maximise: boolean;
  hasLoad: boolean;
  noun: string;
  periods: number;
  calendar: { first: string; last: string; year: number }[] | null;
  axisName: string;
  ticks: Tick[];
  blackouts: Span[];
  /** Whether the objective and the caps take so long that they follow the rest. */
  isSlow: boolean;
  hasCaps: boolean;
  lanes: { name: string; size: string }[];
  tasks: Task[];
  files: { kind: string; path: string }[];
  notes: string[];
  /** The command that takes up these edits, in words. */
  resuming: string;
}

interface Tick {
  at: number;
  label: string;
}

/** When a task is out. A deferred one has no start. */
interface Outage {
  start: number | null;
  duration: number;
}

interface Bar extends Outage {
  /** The length of its mode: one less than its duration if it begins in mid-period. */
  work: number;
  /** The MW that it takes where it is. */
  size: string;
  lostWork: number;
  breaks: boolean;
  broken: Span[];
}

/** A broken rule, or one limit that is broken in consecutive periods. */
interface Breach {
  message: string;
  extent: string;
  period: number | null;
  tasks: number[];
}

interface Score {
  value: number;
  now: string;
  starting: string;
  startingValid: boolean;
  change: string;
  trend: "better" | "same" | "worse";
  bound: string | null;
  boundRemark: string;
  gap: string | null;
  gapBasis: string;
}

interface Series {
  label: string;
  style: "area" | "line" | "dashed";
  colour: string;
  /** One for each period. A line has a gap where there is none. */
  values: (number | null)[];
  /** What the label stands for in each period, as the report's table writes it. */
  readings: string[];
}

interface Panel {
  slot: "reserve" | "resource" | "outlook";
  title: string;
  caption: string;
  low: number;
  high: number;
  lowLabel: string;
  highLabel: string;
  series: Series[];
  broken: Span[];
}

/** The consequences of a plan that are quick to work out. */
interface Assessment {
  bars: Bar[];
  /** Such as "14 broken rules", if there are any. */
  brokenRules: string | null;
  /** How many of them `breaches` leaves out. */
  unlisted: number;
  breaches: Breach[];
  broken: Span[];
  /** Null while the objective and the caps are yet to be worked out. */
  score: Score | null;
  panels: Panel[];
}

/** Those that may take a while: the risk and the cost. */
interface Outlook {
  facts: { name: string; value: string; detail: string; starting: string }[];
  panels: Panel[];
  /** In a slow case, the assessment with its score. */
  assessment: Assessment | null;
}

interface Change {
  task: number;
  summary: string;
  before: Outage;
  after: Outage;
}

interface Plan {
  assessment: Assessment;
  starting: Outage[];
  pins: number[];
  changes: Change[];
  undo: string | null;
  redo: string | null;
  /** By task, where a deferred one last was. */
  beforeDeferral: Record<number, { start: number; work: number }>;
}

interface Progress {
  title: string;
  seconds: number;
  limit: number;
  stopping: boolean;
  found: boolean;
  sentence: string;
}

interface Outcome {
  tone: "good" | "bad" | "plain";
  title: string;
  sentences: string[];
  lists: { heading: string; items: string[] }[];
  moved: Change[];
  colliding: number[];
}

interface Pulse {
  /** Counts every change of the state. */
  version: number;
  progress: Progress | null;
}

interface State extends Pulse {
  /** Counts the changes of the plan. An edit names the revision that it was made on. */
  revision: number;
  layoutVersion: number;
  seekingBound: boolean;
  plan: Plan | null;
  outcome: Outcome | null;
}

/** One start that an outage could take. It is valid if it breaks no rule. */
interface Start {
  start: number;
  rulesBroken: string[];
  objective: number | null;
}

/** Where the planner wants a task. */
interface Move {
  task: number;
  start: number | null;
  work: number;
}

/** An outage that the case does not have. With no MW it takes its whole unit. */
interface Addition {
  name: string;
  unit: string;
  duration: number;
  outage_mw: number | null;
  needs: Record<string, number>;
}

type Edit =
  | ({ action: "move"; continues?: boolean } & Move)
  | { action: "pin"; tasks: number[]; pinned: boolean }
  | { action: "revert"; tasks: number[] }
  | { action: "add"; outage: Addition }
  | { action: "undo" | "redo" };
