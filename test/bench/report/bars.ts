export interface BarGroup {
  readonly title: string;
  readonly bars: readonly (readonly [label: string, value: number, text: string])[];
}

const [WIDTH, LABEL_WIDTH, LONGEST_BAR, ROW] = [640, 180, 370, 22];
const COLOURS = { ours: "#009e73", others: "#9aa7bd" };

/** Horizontal bars on one scale, as SVG. Those of `learned` stand out. */
export function barChart(groups: readonly BarGroup[]): string {
  const most = Math.max(...groups.flatMap(({ bars }) => bars.map(([, value]) => value)));
  let y = 0;
  const shapes = groups.flatMap(({ title, bars }) => [
    `<text x="8" y="${(y += ROW + 4)}" font-weight="600">${title}</text>`,
    ...bars.map(([label, value, text]) => {
      const width = Math.max(1, Math.round((LONGEST_BAR * value) / most));
      const fill = label.includes("learned") ? COLOURS.ours : COLOURS.others;
      y += ROW;
      return (
        `<text x="${LABEL_WIDTH - 8}" y="${y}" text-anchor="end">${label.replaceAll("`", "")}</text>` +
        `<rect x="${LABEL_WIDTH}" y="${y - 13}" width="${width}" height="16" fill="${fill}"/>` +
        `<text x="${LABEL_WIDTH + width + 6}" y="${y}">${text}</text>`
      );
    }),
  ]);
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${y + 14}" font-family="sans-serif" font-size="13">
<rect width="100%" height="100%" fill="#fff"/>
${shapes.join("\n")}
</svg>
`;
}
