// The form's fields, by their path in the problem document. A kind of experiment moves those that
// it needs to the front. `warning` is the code that a field answers for. A field with
// `applies(problem, over)` is hidden while that is false and it is empty.

import { words } from "../format.js";
import { domainField } from "./domain_field.js";
import { axesOf, faceKind, facesOf, isOpen } from "./faces.js";
import { pulsesField } from "./pulses_field.js";
import { setAt } from "./values.js";

const named = (...values) => Object.fromEntries(values.map((value) => [value, words(value)]));
const isLine = (problem) => axesOf(problem) === 1;
const isInTime = (_, over) => over !== "frequency";
const isSurvey = (problem, over) => isOpen(problem) || over === "sensors";

const faceField = (face, end) => ({
  label: `${end} end`,
  choices: { "": "fixed, or a sweep's port", ...named("fixed", "free", "absorbing", "port") },
  help: "Fixed holds W, free has no flux, and a wave can enter by a port.",
  applies: isLine,
  read: (problem) => faceKind(problem, face),
  write(part, kind, problem) {
    const all = part.boundaries;
    if (typeof all === "string")
      part.boundaries = Object.fromEntries(facesOf(problem).map((each) => [each, all]));
    setAt(part, `boundaries/${face}`, kind);
  },
});

const incidentField = (face, end) => ({
  label: `Wave sent in at the ${end} end`,
  example: "a formula of t, or: column CH1",
  help: "W at the port, without the wave that comes back.",
  kind: "signal",
  wide: true,
  applies: (problem, over) => faceKind(problem, face) === "port" && over !== "frequency",
});

const endField = (key, side, field) => ({
  ...field,
  write(problem, value) {
    const ends = [0, 1].map((k) => (k === side ? value : problem[key]?.[k]) ?? null);
    setAt(problem, key, ends.every((end) => end === null) ? undefined : ends);
  },
});

const formula = (label, example, help) => ({ label, example, help, kind: "formula", wide: true });

export const NAME_FIELD = { label: "Name", example: "the file's", kind: "text", wide: true };

/** They stand under the plot, on which they can also be picked. */
export const READING_FIELDS = {
  time_zero: { label: "Release at", example: "0" },
  "time_window/0": endField("time_window", 0, { label: "Use from", example: "the start" }),
  "time_window/1": endField("time_window", 1, { label: "Use until", example: "the end" }),
};

export const FIELD_GROUPS = {
  "More about the body": {
    domain: { build: domainField, label: "Domain", help: "A box, in any unit of length." },
    inside: {
      ...formula("Outline", "the whole box", "True in the body, as x^2 + y^2 < 1 for a disc."),
      applies: (problem) => !isLine(problem),
    },
    unknown: {
      label: "Unknown",
      choices: named("potential", "wave_speed", "section", "impedance", "damping"),
      help: "The field of that name is the first guess.",
    },
    wave_speed: { label: "Wave speed c", example: "1", help: "A number, or a formula." },
    section: { label: "Section A", example: "1", help: "Of a duct or a rod.", applies: isLine },
    impedance: {
      label: "Impedance Z",
      example: "1, or the file's",
      help: "Of a line, in place of A.",
      applies: isLine,
    },
    potential: { label: "Potential Q", example: "0", help: "Known, or a first guess. In 1/time²." },
    damping: {
      label: "Damping γ",
      example: "fitted",
      help: "In 1/time. Waves fade as exp(−γt/2).",
    },
    "range/0": endField("range", 0, {
      label: "Least value",
      example: "no limit",
      help: "That the unknown can have.",
    }),
    "range/1": endField("range", 1, {
      label: "Greatest value",
      example: "no limit",
      help: "Likewise.",
    }),
    potential_bound: {
      label: "Bound on |Q|",
      example: "chosen",
      help: "The result is cut off there.",
      warning: "bound_reached",
      applies: (problem) => (problem.unknown ?? "potential") === "potential",
    },
    "units/length": { label: "Unit of length", example: "none", kind: "text", help: "A label." },
    "units/time": { label: "Unit of time", example: "none", kind: "text", help: "A label." },
  },
  "Ends and sources": {
    "boundaries/x_low": faceField("x_low", "Low"),
    "boundaries/x_high": faceField("x_high", "High"),
    "incident/x_low": incidentField("x_low", "low"),
    "incident/x_high": incidentField("x_high", "high"),
    initial_displacement: {
      ...formula("Initial displacement w₀", "0, or such as sin(pi*x)", "W at the release."),
      warning: "displacement_vanishes",
    },
    initial_velocity: formula("Initial velocity w₁", "0", "At the release, as after a blow."),
    source: formula("Source f", "0", "A force per mass, which may depend on t."),
    boundary_value: formula("Boundary value g", "w₀, held still", "How the fixed faces move."),
    pulses: { build: pulsesField, help: "Point sources, such as a hammer or a shaker." },
  },
  "Sensors and the instrument": {
    measured: {
      label: "Measured quantity",
      choices: {
        "": "flux, or S-parameters",
        ...named("value", "velocity", "acceleration", "reflection", "input_impedance"),
      },
      help: "The flux is W's outward slope. The value is W.",
    },
    sources: {
      label: "Sources",
      example: "from the file",
      help: 'Points, or {"ring": {"radius": 1.5, "count": 8}}, counted anticlockwise from x.',
      kind: "points",
      wide: true,
      applies: isSurvey,
    },
    sensors: {
      label: "Sensors",
      example: "from the file",
      help: "One point for each column. In 1D the default is the driven port, or the high end.",
      kind: "points",
      wide: true,
      warning: "sensors_do_not_cover",
      applies: isInTime,
    },
    columns: {
      label: "Columns",
      example: "all signals",
      help: "Names or numbers, in the order of the sensors. Put a name with a comma in quotes.",
      kind: "names",
      applies: isInTime,
    },
    sample_interval: {
      label: "Sample interval",
      example: "the file's",
      help: "For a file with no clock.",
      applies: isInTime,
    },
    flux_scale: { label: "Flux scale", example: "1", help: "Multiplies the readings." },
    time_scale: { label: "Time scale", example: "1", help: "Multiplies the file's times." },
    frequency_scale: {
      label: "Frequency scale",
      example: "1",
      help: "Multiplies the file's frequencies: 1e9 for gigahertz.",
      applies: (_, over) => over !== "time",
    },
    "noise/relative": {
      label: "Relative noise",
      example: "estimated",
      help: "A standard deviation: 0.02 is 2%.",
    },
    "noise/absolute": {
      label: "Absolute noise",
      example: "estimated",
      help: "Likewise, after the flux scale.",
    },
    "sensor_response/lowpass": {
      label: "Low-pass corner",
      example: "none",
      help: "A frequency, of a known filter.",
      applies: isInTime,
    },
    "sensor_response/highpass": {
      label: "High-pass corner",
      example: "none",
      help: "As with AC coupling.",
      applies: isInTime,
    },
    calibration: {
      label: "Calibration",
      example: "auto",
      help: 'auto fits gain, offset, delay and the like. Or none, or deviations: {"gain": 0.02}',
    },
  },
  "Method and grid": {
    "settings/method": {
      label: "Method",
      choices: named("auto", "paper", "paper_proven"),
      help: "Only auto gives a band.",
    },
    "settings/cells": {
      label: "Cells per axis",
      example: "chosen",
      help: "Of the result's grid.",
      kind: "list",
      warning: "grid_too_coarse",
    },
    "settings/max_iterations": {
      label: "Most iterations",
      example: "chosen",
      help: "Of the Carleman iteration.",
    },
    "settings/smoothing": {
      label: "Smoothing width",
      example: "chosen",
      help: "Of the record, in time, for that iteration.",
    },
  },
};
