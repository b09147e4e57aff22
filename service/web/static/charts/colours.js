// Colour maps as pictures. The stops sample viridis and magma (CC0), as in the saved plots.

const STOPS = {
  viridis: "440154 472d7b 3b528b 2c728e 21918c 28ae80 5ec962 addc30 fde725",
  magma: "000004 1d1147 51127c 832681 b73779 e75263 fc8961 fec488 fcfdbf",
  signed: "1f4f9c 7fa8dc f2f2f2 eba070 a83c08",
};

/** A PNG address with one pixel for each `values[across][up]`. A null leaves it clear. */
export function paint(values, [low, high], palette) {
  const stops = STOPS[palette]
    .split(" ")
    .map((hex) => hex.match(/../g).map((pair) => parseInt(pair, 16)));
  const image = new ImageData(values.length, values[0].length);
  values.forEach((column, across) => {
    column.forEach((value, up) => {
      if (value === null) return;
      const position = Math.min(Math.max((value - low) / (high - low), 0), 1) * (stops.length - 1);
      const below = Math.min(Math.floor(position), stops.length - 2);
      const colour = stops[below].map(
        (part, k) => part + (stops[below + 1][k] - part) * (position - below),
      );
      image.data.set([...colour, 255], 4 * ((image.height - 1 - up) * image.width + across));
    });
  });
  const canvas = Object.assign(document.createElement("canvas"), {
    width: image.width,
    height: image.height,
  });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas.toDataURL();
}
