// Line and scatter charts. A series is [label, values]; one with no values is left out.

import { h } from "./dom.js";
import { money, plain } from "./format.js";
import uPlot from "./vendor/uplot/uPlot.esm.js";

// Okabe and Ito's colours, which stay apart for colour-blind readers; dashes tell lines apart where they coincide.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#8c6d31"];
const DASHES = [[], [], [7, 4], [2, 3], [9, 3, 2, 3]];
const HEIGHT = 250;
// A share of the height that comes to about one pixel.
const INVISIBLE = 0.005;

export const UNITS = {
  amount: { scale: 1, suffix: "", show: money },
  number: { scale: 1, suffix: "", show: plain },
  percent: { scale: 100, suffix: "%", show: plain },
  perThousand: { scale: 1000, suffix: "", show: plain },
};

function ticks(values, suffix = "") {
  const large = values.some((value) => Math.abs(value) >= 1e5);
  const compact = (value) => value.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: 6 });
  return values.map((value) => (large ? compact(value) : plain(value, 6)) + suffix);
}

/** Leaves out a long tail in which every amount is too small to be told from the axis. */
function whileVisible(x, series) {
  const sizes = x.map((_, index) => Math.max(...series.map(([, values]) => Math.abs(values[index] ?? 0))));
  const smallest = sizes.reduce((largest, size) => Math.max(largest, size), 0) * INVISIBLE;
  const length = sizes.findLastIndex((size) => size > smallest) + 2;
  return length > 1 && length < 0.9 * x.length ? x.slice(0, length) : x;
}

/** Draws a line chart. With `scatter`, the first series is a line and the others are points. */
export function lines(title, [xLabel, everyX], given, unit = UNITS.amount, { scatter = false } = {}) {
  const series = given.filter((line) => line?.[1]?.some((value) => value != null));
  if (!series.length) return null;
  const x = unit === UNITS.amount && !scatter ? whileVisible(everyX, series) : everyX;
  const axis = {
    stroke: "#44535e",
    grid: { stroke: "#e8ecef", width: 1 },
    ticks: { show: false },
    font: "12px system-ui",
  };
  const wholeSteps = x.every(Number.isInteger) && { incrs: [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 5000] };
  const options = {
    height: HEIGHT,
    padding: [10, 18, 0, 0],
    scales: { x: { time: false } },
    legend: { markers: { width: 3, dash: (plot, index) => (plot.series[index].dash?.length ? "dashed" : "solid") } },
    axes: [
      {
        ...axis,
        ...(!scatter && wholeSteps),
        label: xLabel,
        labelFont: axis.font,
        labelSize: 18,
        size: 28,
        values: (_, positions) => ticks(positions),
      },
      { ...axis, size: 66, values: (_, positions) => ticks(positions, unit.suffix) },
    ],
    series: [
      { label: xLabel, value: (_, value) => (value == null ? "" : plain(value, 6)) },
      ...series.map(([label], index) => {
        const stroke = COLOURS[index % COLOURS.length];
        const dots = scatter && index > 0;
        return {
          label,
          stroke,
          width: 2,
          dash: dots ? [] : DASHES[index % DASHES.length],
          points: { show: dots || x.length < 4, size: 4, width: 0, fill: stroke },
          ...(dots && { paths: () => null }),
          value: (_, value) => (value == null ? "" : unit.show(value) + unit.suffix),
        };
      }),
    ],
  };
  const data = [
    x,
    ...series.map(([, values]) => x.map((_, index) => (values[index] == null ? null : values[index] * unit.scale))),
  ];
  const box = h("div.plot", { role: "img", "aria-label": `${title}: ${series.map(([label]) => label).join(", ")}` });
  let plot;
  const watcher = new ResizeObserver(([{ contentRect }]) => {
    if (!box.isConnected) {
      if (plot) watcher.disconnect();
      plot?.destroy();
    } else if (!plot) plot = new uPlot({ ...options, width: contentRect.width }, data, box);
    else if (plot.width !== contentRect.width) plot.setSize({ width: contentRect.width, height: HEIGHT });
  });
  watcher.observe(box);
  const cut =
    x.length < everyX.length && `They go on to ${xLabel.toLowerCase()} ${plain(everyX.at(-1))}, too small to show.`;
  return h("figure.card", h("figcaption", title), box, cut && h("p.help", cut));
}
