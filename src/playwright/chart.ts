import { FRAME_MS, type Reading } from "./reading.js";

const [WIDTH, HEIGHT] = [720, 280];
const PLOT = { left: 64, right: WIDTH - 16, top: 44, bottom: HEIGHT - 30 };

/** Each request as a bar, at its time and as high as its wait, on a logarithmic scale. */
export function waitChart(reading: Reading): string {
  const { waits, policy, requests, missing, meanMs, p95Ms, withinFrame, maxMs } = reading;
  const endMs = Math.max(1000, waits.at(-1)?.atMs ?? 0);
  const decades = Math.max(2, Math.ceil(Math.log10(maxMs || 1)));
  const x = (ms: number): number => Math.round(PLOT.left + ((PLOT.right - PLOT.left) * ms) / endMs);
  const y = (ms: number): number =>
    Math.round(PLOT.bottom - ((PLOT.bottom - PLOT.top) * Math.log10(Math.max(ms, 1.2))) / decades);
  const grid = Array.from({ length: decades }, (_, at) => 10 ** (at + 1)).map(
    (ms) =>
      `<path d="M${PLOT.left} ${y(ms)}H${PLOT.right}" stroke="#ddd"/>` +
      `<text x="${PLOT.left - 8}" y="${y(ms) + 4}" text-anchor="end">${ms < 1000 ? `${ms} ms` : `${ms / 1000} s`}</text>`,
  );
  const bars = waits.map(({ url, atMs, ms, outcome }) => {
    const colour = outcome !== "drawn" ? "#888" : ms <= FRAME_MS ? "#009e73" : "#d55e00";
    return (
      `<path d="M${x(atMs)} ${PLOT.bottom}V${y(ms)}" stroke="${colour}" stroke-width="3">` +
      `<title>${escape(url)}: ${Math.round(ms)} ms, ${outcome}</title></path>`
    );
  });
  const summary =
    `${requests} requests, ${missing} missing, mean ${Math.round(meanMs)} ms, ` +
    `p95 ${Math.round(p95Ms)} ms, ${Math.round(100 * withinFrame)}% within a frame`;
  const title = `${escape(policy)}: ${requests > 0 ? summary : "no model was requested"}`;
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}" font-family="sans-serif" font-size="13">
<rect width="100%" height="100%" fill="#fff"/><text x="${PLOT.left}" y="24" font-weight="bold">${title}</text>
${grid.join("")}${bars.join("")}<path d="M${PLOT.left} ${PLOT.bottom}H${PLOT.right}" stroke="#333"/>
<text x="${PLOT.right}" y="${HEIGHT - 10}" text-anchor="end">${(endMs / 1000).toFixed(0)} s of play</text>
<text x="${PLOT.left}" y="${HEIGHT - 10}">Green: drawn within a frame. Orange: later. Grey: never drawn.</text></svg>`;
}

function escape(text: string): string {
  return text.replace(/[&<>"]/g, (sign) => `&#${sign.charCodeAt(0)};`);
}
