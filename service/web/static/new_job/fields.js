// The form's fields: where each lives in the problem document, and which warnings it answers for.

export const MAIN_FIELDS = [
  {
    path: "initial_displacement",
    label: "Initial displacement w₀",
    example: "such as 2 + sin(pi*x)",
    kind: "formula",
    wide: true,
    warning: "displacement_vanishes",
  },
  { path: "wave_speed", label: "Wave speed c", example: "1" },
  { path: "potential_bound", label: "Bound on |Q|", example: "chosen", warning: "bound_reached" },
  {
    path: "sensors",
    label: "Sensors",
    example: "from the file; in 1D, the high end",
    kind: "points",
    wide: true,
    warning: "sensors_do_not_cover",
  },
  { path: "name", label: "Name", example: "optional", kind: "text", wide: true },
];

export const FIELD_GROUPS = {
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

/** What was typed, as a value of the document. Text that fits nothing goes to the service's checks. */
export function parse(text, kind) {
  const typed = text.trim().replaceAll("−", "-");
  if (typed === "") return undefined;
  if (kind === "text") return text.trim();
  if (kind === "points") {
    const value = fromJson(typed) ?? fromJson(`[${typed}]`);
    return value === undefined
      ? typed
      : [value].flat().map((point) => (Array.isArray(point) ? point : [point]));
  }
  if (kind === "list") return fromJson(typed) ?? fromJson(`[${typed}]`) ?? typed;
  return Number.isFinite(Number(typed)) ? Number(typed) : (fromJson(typed) ?? typed);
}

export function asText(value) {
  if (value == null) return "";
  return typeof value === "string" ? value : JSON.stringify(value).replaceAll(",", ", ");
}

export function valueAt(problem, path) {
  return path.split("/").reduce((part, key) => part?.[key], problem);
}

/** Sets a key, or removes it for undefined, along with a parent that this leaves empty. */
export function setAt(problem, path, value) {
  const [key, inner] = path.split("/");
  if (inner) {
    const parent = problem[key]?.constructor === Object ? problem[key] : {};
    setAt(parent, inner, value);
    setAt(problem, key, Object.keys(parent).length ? parent : undefined);
  } else if (value === undefined) delete problem[key];
  else problem[key] = value;
}

function fromJson(text) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
