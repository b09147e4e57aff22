// The form's fields: where each lives in the problem document, and which warnings it answers for.
// A field with `applies(problem)` is hidden while that is false and it is empty.

import { domainField } from "./domain_field.js";
import { pulsesField } from "./pulses_field.js";
import { setAt } from "./values.js";

const FACE_KINDS = ["fixed", "free", "absorbing", "port"];
const QUANTITIES = ["flux", "value", "velocity", "acceleration", "reflection", "input_impedance"];

const isLine = (problem) => problem.domain?.length === 1;
const seeksPotential = (problem) => (problem.unknown ?? "potential") === "potential";
const faceKind = ({ boundaries }, face) =>
  typeof boundaries === "string" ? boundaries : boundaries?.[face];

const faceField = (face, end) => ({
  path: `boundaries/${face}`,
  label: `${end} end`,
  choices: FACE_KINDS,
  applies: isLine,
  read: (problem) => faceKind(problem, face),
  write(problem, kind) {
    const all = problem.boundaries;
    if (typeof all === "string") problem.boundaries = { x_low: all, x_high: all };
    setAt(problem, `boundaries/${face}`, kind);
  },
});

const incidentField = (face, end) => ({
  path: `incident/${face}`,
  label: `Wave sent in at the ${end} end`,
  example: "a formula of t, or: column CH1. None over frequency",
  kind: "signal",
  wide: true,
  applies: (problem) => faceKind(problem, face) === "port",
});

const rangeField = (side, label) => ({
  path: `range/${side}`,
  label,
  example: "no limit",
  write(problem, value) {
    const ends = [0, 1].map((k) => (k === side ? value : problem.range?.[k]) ?? null);
    setAt(problem, "range", ends.every((end) => end === null) ? undefined : ends);
  },
});

export const MAIN_FIELDS = [
  { path: "domain", build: domainField },
  {
    path: "unknown",
    label: "Unknown",
    choices: ["potential", "wave_speed", "section", "impedance"],
  },
  { path: "measured", label: "Measured quantity", choices: ["", ...QUANTITIES], example: "default" },
  faceField("x_low", "Low"),
  faceField("x_high", "High"),
  incidentField("x_low", "low"),
  incidentField("x_high", "high"),
  {
    path: "initial_displacement",
    label: "Initial displacement w₀",
    example: "0, or such as 2 + sin(pi*x)",
    kind: "formula",
    wide: true,
    warning: "displacement_vanishes",
  },
  { path: "wave_speed", label: "Wave speed c", example: "1" },
  {
    path: "potential_bound",
    label: "Bound on |Q|",
    example: "chosen",
    warning: "bound_reached",
    applies: seeksPotential,
  },
  {
    path: "sensors",
    label: "Sensors",
    example: "from the file; in 1D, the driven port or the high end",
    kind: "points",
    wide: true,
    warning: "sensors_do_not_cover",
  },
  { path: "name", label: "Name", example: "optional", kind: "text", wide: true },
];

export const FIELD_GROUPS = {
  "Body, reference and range": [
    { path: "section", label: "Section A", example: "1", applies: isLine },
    { path: "impedance", label: "Impedance Z", example: "1, or the file's", applies: isLine },
    { path: "potential", label: "Potential Q", example: "0" },
    { path: "damping", label: "Damping γ", example: "fitted for an echo" },
    rangeField(0, "Least value"),
    rangeField(1, "Greatest value"),
  ],
  "Source, velocity and boundary": [
    { path: "source", label: "Source f", example: "0", kind: "formula", wide: true },
    {
      path: "initial_velocity",
      label: "Initial velocity w₁",
      example: "0",
      kind: "formula",
      wide: true,
    },
    {
      path: "boundary_value",
      label: "Boundary value g",
      example: "w₀, held still",
      kind: "formula",
      wide: true,
    },
    { path: "pulses", build: pulsesField },
  ],
  "Noise and units of the file": [
    { path: "noise/relative", label: "Relative noise", example: "estimated" },
    { path: "noise/absolute", label: "Absolute noise", example: "estimated" },
    { path: "flux_scale", label: "Flux scale", example: "1" },
    { path: "time_scale", label: "Time scale", example: "1" },
  ],
  "Method and grid": [
    { path: "settings/method", label: "Method", choices: ["auto", "paper", "paper_proven"] },
    {
      path: "settings/cells",
      label: "Cells per axis",
      example: "chosen",
      kind: "list",
      warning: "grid_too_coarse",
    },
    { path: "settings/max_iterations", label: "Most iterations", example: "chosen" },
    { path: "settings/smoothing", label: "Smoothing width", example: "chosen" },
  ],
};
