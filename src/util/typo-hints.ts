/** The fields of each object that a game or a trace writes, and those of the objects inside it. */
export interface Shape {
  readonly [field: string]: Shape | 0;
}

export const CONTEXT_SHAPE: Shape = {
  zone: 0,
  position: 0,
  viewDistance: 0,
  quests: { id: 0, step: 0, waypoints: 0 },
  travel: { zone: 0, position: 0, inMs: 0 },
};

export const DESCRIPTION_SHAPE: Shape = {
  id: 0,
  group: 0,
  version: 0,
  fileBytes: 0,
  gpuBytes: 0,
  parseMs: 0,
  sites: { zone: 0, position: 0 },
};

/** What people write for a field, where spelling alone does not show it. */
const OTHER_WORDS: Readonly<Record<string, string | undefined>> = {
  pos: "position",
  positions: "sites",
  position: "sites",
  location: "position",
  destination: "waypoints",
  map: "zone",
  stage: "step",
  size: "fileBytes",
  bytes: "fileBytes",
  ms: "inMs",
};

/**
 * Reports each unknown field that looks like a typo for one that is missing. Other unknown fields
 * pass, because games hand over objects of their own.
 */
export function typoHints(value: unknown, shape: Shape, warn: (message: string) => void): void {
  if (typeof value !== "object" || value === null) return;
  if (Array.isArray(value)) return value.forEach((item) => typoHints(item, shape, warn));
  for (const [name, item] of Object.entries(value)) {
    if (Object.hasOwn(shape, name)) {
      if (shape[name]) typoHints(item, shape[name], warn);
      continue;
    }
    const missing = Object.keys(shape).filter((field) => !(field in value));
    const meant = missing.find((field) => field === OTHER_WORDS[name] || looksLike(name, field));
    if (meant) warn(`The field "${name}" is ignored. Did you mean "${meant}"?`);
  }
}

/** Equal but for case, separators, and one letter that is added, dropped, changed or moved. */
export function looksLike(written: string, meant: string): boolean {
  const [a, b] = [written, meant].map((name) => name.toLowerCase().replace(/[-_ ]/g, ""));
  if (Math.min(a.length, b.length) < 4) return a === b;
  let [start, end] = [0, 0];
  while (start < a.length && a[start] === b[start]) start++;
  while (start + end < Math.min(a.length, b.length) && a.at(-1 - end) === b.at(-1 - end)) end++;
  const [x, y] = [a, b].map((name) => name.slice(start, name.length - end));
  return Math.max(x.length, y.length) <= 1 || (x.length === 2 && y === x[1] + x[0]);
}
