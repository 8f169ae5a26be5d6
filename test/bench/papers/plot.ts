export interface Series {
  readonly name: string;
  readonly points: readonly (readonly [x: number, y: number])[];
}

export interface Panel {
  readonly title: string;
  /** Every panel of a plot has the same series, in the same order. */
  readonly series: readonly Series[];
}

export interface Axes {
  readonly x: { readonly label: string; readonly ticks: readonly number[] };
  readonly y: { readonly label: string; readonly ticks: readonly number[] };
}

/** Okabe and Ito's colours, with dashes, so that the lines can be told apart without colour too. */
const STROKES = [
  'stroke="#0072b2"',
  'stroke="#d55e00" stroke-dasharray="7 3"',
  'stroke="#009e73" stroke-dasharray="2 3"',
  'stroke="#cc79a7" stroke-dasharray="9 3 2 3"',
  'stroke="#777" stroke-dasharray="4 4"',
];
const WIDTH = 860;
const HEIGHT = 290;
const MARGIN = { left: 56, top: 56, bottom: 46, gap: 22 };

/** Line charts side by side, on shared axes. */
export function plot(panels: readonly Panel[], axes: Axes): string {
  const width = (WIDTH - MARGIN.left) / panels.length - MARGIN.gap;
  const middle = (MARGIN.top + HEIGHT - MARGIN.bottom) / 2;
  let legendAt = MARGIN.left;
  const legend = panels[0].series.map(({ name }, index) => {
    const x = legendAt;
    legendAt += 56 + 6.6 * name.length;
    return line(`${x},16 ${x + 28},16`, index) + text(x + 34, 20, name, "start");
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}" viewBox="0 0 ${WIDTH} ${HEIGHT}" font-family="sans-serif" font-size="12">`,
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`,
    ...legend,
    `<g transform="rotate(-90 16 ${middle})">${text(16, middle, axes.y.label)}</g>`,
    ...panels.flatMap((panel, index) =>
      chart(panel, axes, MARGIN.left + index * (width + MARGIN.gap), width),
    ),
    "</svg>\n",
  ].join("\n");
}

function chart({ title, series }: Panel, axes: Axes, left: number, width: number): string[] {
  const bottom = HEIGHT - MARGIN.bottom;
  const toX = scale(axes.x.ticks, left, left + width);
  const toY = scale(axes.y.ticks, bottom, MARGIN.top);
  return [
    text(left + width / 2, MARGIN.top - 10, title),
    text(left + width / 2, HEIGHT - 10, axes.x.label),
    ...axes.x.ticks.map((tick) => text(toX(tick), bottom + 16, `${tick}`)),
    ...axes.y.ticks.map(
      (tick) =>
        `<path d="M${left} ${toY(tick)}h${width}" stroke="#ddd"/>` +
        (left === MARGIN.left ? text(left - 6, toY(tick) + 4, `${tick}`, "end") : ""),
    ),
    ...series.map(({ points }, index) =>
      line(points.map(([x, y]) => `${toX(x)},${toY(y)}`).join(" "), index),
    ),
  ];
}

function scale(ticks: readonly number[], from: number, to: number): (value: number) => number {
  const [low, high] = [ticks[0], ticks[ticks.length - 1]];
  return (value) => Number((from + ((to - from) * (value - low)) / (high - low)).toFixed(1));
}

function line(points: string, index: number): string {
  return `<polyline points="${points}" fill="none" stroke-width="2" ${STROKES[index]}/>`;
}

function text(x: number, y: number, content: string, anchor = "middle"): string {
  return `<text x="${x.toFixed(1)}" y="${y.toFixed(1)}" text-anchor="${anchor}" fill="#222">${content}</text>`;
}
