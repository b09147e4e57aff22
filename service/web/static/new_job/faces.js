// The axes and faces of a problem's box.

const FACES = ["x_low", "x_high", "y_low", "y_high", "z_low", "z_high"];

export function axesOf({ domain }) {
  return Array.isArray(domain?.[0]) ? domain.length : 1;
}

export function facesOf(problem) {
  return FACES.slice(0, 2 * axesOf(problem));
}

export function faceKind({ boundaries }, face) {
  return typeof boundaries === "string" ? boundaries : boundaries?.[face];
}

/** A plane or a space with no boundary, as a survey needs. */
export function isOpen(problem) {
  const absorbs = (face) => faceKind(problem, face) === "absorbing";
  return axesOf(problem) > 1 && facesOf(problem).every(absorbs);
}
