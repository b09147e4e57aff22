// The kinds of experiment: the problem that each starts from, and what it asks for in its own words.
// `asks` lists paths of fields.js in order, each with what differs from the field there.

import { axesOf, faceKind, isOpen } from "./faces.js";

const SI = { length: "m", time: "s" };
const RECOVER_Q_OR_C = {
  label: "Recover",
  choices: { potential: "the bed's stiffness Q", wave_speed: "the wave speed c" },
  help: "Q is the stiffness of an elastic bed over the mass. A heavy spot lowers c.",
};
const RELEASE = {
  example: "such as 0.002*sin(pi*x)",
  help: 'The shape it is let go from: a formula, or {"values": [...]}.',
};

function farEndUnlessFixed(problem) {
  const kind = faceKind(problem, "x_high");
  return kind === "fixed" ? undefined : kind;
}

export const KINDS = {
  string: {
    title: "String",
    about: "Let go from a known shape, with a force sensor at a support.",
    start: { domain: [[0, 1]] },
    asks: {
      domain: { label: "Length", help: "From support to support.", axes: 1 },
      wave_speed: { help: "√(tension / mass per length), or 2 × length × the lowest pitch." },
      unknown: RECOVER_Q_OR_C,
      initial_displacement: RELEASE,
      sensors: {
        example: "from the file, or the high end",
        help: "The x of each, as in 0, 1.",
        wide: false,
      },
      flux_scale: {
        help: "Turns a reading into the outward slope, which is a force over the tension.",
      },
    },
  },
  duct: {
    title: "Duct or horn",
    about: "The bore, from an echo or the input impedance.",
    start: {
      domain: [[0, 1]],
      wave_speed: 343,
      unknown: "section",
      boundaries: { x_low: "port" },
      measured: "value",
      units: SI,
    },
    asks: {
      domain: { label: "Length", help: "From the entrance to the far end, in m.", axes: 1 },
      wave_speed: { help: "Of sound, in m/s. In air, 331 + 0.6 × the temperature in °C." },
      section: { help: "At the entrance, in m². Without it, the result is a ratio to that." },
      measured: {
        choices: {
          "": "choose…",
          value: "pressure over time",
          input_impedance: "input impedance",
          reflection: "reflection",
        },
        help: "At the entrance. An impedance is relative to ρc/A there.",
      },
      "boundaries/x_high": {
        label: "Far end",
        choices: { "": "open", free: "closed", absorbing: "anechoic" },
        read: farEndUnlessFixed,
        help: "An open end holds the pressure at zero.",
      },
      "incident/x_low": {
        label: "Wave sent in",
        help: "The pressure that the source sends, without its echo.",
      },
    },
  },
  cable: {
    title: "Cable or line",
    about: "The impedance along it, from a step's echo or a Touchstone file.",
    start: {
      domain: [[0, 1]],
      wave_speed: 2e8,
      unknown: "impedance",
      boundaries: { x_low: "port" },
      measured: "value",
      units: SI,
    },
    asks: {
      domain: { label: "Length", help: "From the instrument to the far end, in m.", axes: 1 },
      wave_speed: { help: "In m/s: the velocity factor × 3e8." },
      impedance: { help: "The instrument's, such as 50. A Touchstone file names its own." },
      measured: {
        choices: {
          "": "S-parameters",
          value: "voltage over time",
          reflection: "reflection",
          input_impedance: "input impedance",
        },
        help: "At the instrument. The last two are tables over frequency.",
      },
      "boundaries/x_high": {
        label: "Far end",
        choices: { "": "short, or port 2", free: "open", absorbing: "matched load" },
        help: "With a two-port file, it is the second port.",
      },
      "incident/x_low": {
        label: "Wave sent in",
        help: "The voltage that the instrument gives into a matched load.",
      },
    },
  },
  membrane: {
    title: "Membrane",
    about: "Let go from a known shape, with sensors along its rim.",
    start: {
      domain: [
        [0, 1],
        [0, 1],
      ],
    },
    asks: {
      domain: { label: "Size", help: "Of the frame, or of a box around it.", axes: 2 },
      inside: {},
      wave_speed: { help: "√(tension per length / mass per area)." },
      unknown: RECOVER_Q_OR_C,
      initial_displacement: { ...RELEASE, example: "such as 1 - x^2 - y^2" },
      sensors: {
        example: "from the file",
        help: "One point for each column: [1, 0.5], [0.5, 1]",
      },
      flux_scale: { help: "Turns a reading into the outward slope at the rim.", wide: true },
    },
  },
  survey: {
    title: "Imaging rig",
    about: "An object in open air or water, seen by many sources and sensors over frequency.",
    start: {
      domain: [
        [-0.1, 0.1],
        [-0.1, 0.1],
      ],
      wave_speed: 299792458,
      unknown: "wave_speed",
      boundaries: "absorbing",
      units: SI,
    },
    asks: {
      domain: { help: "A box around the object. Sources and sensors may stand outside it." },
      wave_speed: { help: "Of the medium around the object, in m/s." },
      unknown: {
        label: "Recover",
        choices: {
          wave_speed: "the wave speed c",
          '["wave_speed", "damping"]': "the speed and the damping",
          damping: "the damping γ",
          potential: "the potential Q",
        },
        help: "A permittivity ε lowers c by √ε.",
      },
      sources: {},
      sensors: { help: 'Likewise, or {"line": {"from": [0, 1], "to": [1, 1], "count": 9}}.' },
      columns: {
        example: "by the header",
        help: 'Of a table: {"source": 1, "sensor": 2, "frequency": 3, "value": [4, 5]}',
        wide: true,
      },
      frequency_scale: {},
    },
  },
  other: {
    title: "Other",
    about: "Any body in 1D to 3D, in the terms of the equation.",
    start: { domain: [[0, 1]] },
    asks: {
      domain: {},
      inside: {},
      unknown: {},
      measured: {},
      "boundaries/x_low": {},
      "boundaries/x_high": {},
      "incident/x_low": {},
      "incident/x_high": {},
      initial_displacement: {},
      wave_speed: {},
      sensors: {},
    },
  },
};

/** The kind that suits a problem document. */
export function kindOf({ domain, unknown, pulses, incident, measured, boundaries }) {
  const axes = axesOf({ domain });
  if (axes === 1 && unknown === "section") return "duct";
  if (axes === 1 && unknown === "impedance") return "cable";
  if (isOpen({ domain, boundaries })) return "survey";
  if (pulses || incident || (measured ?? "flux") !== "flux") return "other";
  return { 1: "string", 2: "membrane" }[axes] ?? "other";
}
