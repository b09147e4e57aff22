// A file's columns above each other on one clock, each on its own scale, as on an oscilloscope.

import { svg } from "../dom.js";
import { number } from "../format.js";
import { axes, chart, labelWidth, pointerAt, text } from "./frame.js";
import { extent, linearScale, widened } from "./scale.js";

const [HEIGHT, LOWEST_LANE, TITLE] = [230, 56, 18];

/**
 * Each lane is {t, values, title, isUsed}. `marks` has the times `release`, `first` and `last`;
 * the last two may be null. `onPick(time)` hears of a click.
 */
export function laneChart(options) {
  return chart([], (width, readout) => draw(options, width, readout));
}

function draw({ lanes, xName, marks, onPick }, width, readout) {
  const pitch = Math.max(LOWEST_LANE, HEIGHT / lanes.length);
  const box = { top: TITLE, bottom: lanes.length * pitch, right: width - 22 };
  const scales = lanes.map(({ values }, k) =>
    linearScale(widened(extent(values), 0.06), [(k + 1) * pitch, k * pitch + TITLE], {
      spacing: 45,
    }),
  );
  box.left = 12 + Math.max(...scales.map(labelWidth));
  const span = widened(extent(lanes.map(({ t }) => [t[0], t.at(-1)])), 0);
  const xScale = linearScale(span, [box.left, box.right]);
  const within = (pixel) => Math.min(Math.max(pixel, box.left), box.right);
  const upright = (pixel) => `M${pixel} ${box.top}V${box.bottom}`;
  const cursor = svg("path", { class: "cursor" });
  const timeAt = (event) => xScale.valueAt(within(pointerAt(event)[0]));

  function lane({ t, values, title, isUsed }, k) {
    const points = t.map(
      (at, n) => `${xScale.at(at).toFixed(1)} ${scales[k].at(values[n]).toFixed(1)}`,
    );
    return [
      svg("path", { class: `line ${isUsed ? "recovered" : "trail"}`, d: `M${points.join("L")}` }),
      text(box.right, k * pitch + TITLE / 2, "end", isUsed ? title : `${title}, not used`),
    ];
  }

  function veil(from, to) {
    const [left, right] = [from, to].map((time) => within(xScale.at(time)));
    return (
      right > left && svg("path", { class: "cut", d: `${upright(left)}H${right}V${box.top}Z` })
    );
  }

  const releaseAt = xScale.at(marks.release);
  return svg(
    "svg",
    {
      width,
      height: box.bottom + 40,
      class: "pickable",
      role: "img",
      "aria-label": `The file's ${lanes.map(({ title }) => title).join(", ")} over time`,
      onclick: (event) => onPick(timeAt(event)),
      onpointermove(event) {
        cursor.setAttribute("d", upright(xScale.at(timeAt(event))));
        readout.textContent = `${xName} = ${number(timeAt(event))}`;
      },
      onpointerleave: () => cursor.removeAttribute("d"),
    },
    axes(box, xScale, stacked(scales), xName, ""),
    lanes.map(lane),
    veil(span[0], marks.first ?? marks.release),
    veil(marks.last ?? span[1], span[1]),
    Math.abs(releaseAt - within(releaseAt)) < 1 && [
      svg("path", { class: "line fitted", d: upright(releaseAt) }),
      text(releaseAt, TITLE / 2, "middle", "release", { class: "release" }),
    ],
    cursor,
  );
}

/** The ticks of all lanes as those of one scale, whose values are pixels. */
function stacked(scales) {
  const ticks = scales.flatMap((scale) =>
    scale.ticks.map((tick) => ({ ...tick, value: scale.at(tick.value) })),
  );
  return { ticks, at: (pixel) => pixel };
}
