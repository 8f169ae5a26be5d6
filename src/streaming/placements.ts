import { QuestCacheError, type AssetDescription, type Point } from "../index.js";

/** A box in a model's own space. */
export interface Bounds {
  readonly min: readonly number[];
  readonly max: readonly number[];
}

/** A model, and where it stands in Babylon's world space. */
export interface Placement {
  readonly model: string;
  readonly position: readonly number[];
  /** A quaternion: x, y, z, w. */
  readonly rotation?: readonly number[];
  readonly scale?: readonly number[];
  /** Without one, it stands in every zone. */
  readonly zone?: string | number;
  readonly group?: string;
  readonly name?: string;
  /** The game's own. */
  readonly data?: unknown;
  /** Without them, a model counts by its origin until it has first loaded. */
  readonly bounds?: Bounds;
  /** Keeps it in the scene wherever the player is. */
  readonly always?: boolean;
}

/** What `questcache level` writes as placements.json. */
export interface PlacementsFile {
  readonly version: number;
  /** With `"left"`, a right-handed scene gets the placements mirrored to match its models. */
  readonly handedness?: "left";
  readonly placements: readonly Placement[];
  /** As in a manifest. */
  readonly assets?: readonly AssetDescription[];
}

type Warn = (message: string) => void;

const FIELDS = "model position rotation scale zone group name data bounds always".split(" ");
const VERSION = 1;

export async function fetchPlacements(url: string, signal: AbortSignal): Promise<unknown> {
  const response = await fetch(url, { cache: "no-cache", signal }).catch((cause: unknown) => {
    throw new QuestCacheError("network", `Could not download ${url}.`, { url, cause });
  });
  if (!response.ok) {
    throw new QuestCacheError("http", `${url} answered with status ${response.status}.`, { url });
  }
  const bytes = new Uint8Array(await response.arrayBuffer());
  const isUtf16 = { 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]];
  try {
    const encoding = isUtf16 ?? (bytes[1] === 0 ? "utf-16le" : "utf-8");
    return JSON.parse(new TextDecoder(encoding, { fatal: true }).decode(bytes));
  } catch (cause) {
    const why = /^\s*</.test(String.fromCharCode(...bytes.subarray(0, 9)))
      ? "is an HTML page, so the file is probably not deployed."
      : `is not valid JSON in UTF-8: ${(cause as Error).message}`;
    throw new QuestCacheError("corrupt", `${url} ${why}`, { url, cause });
  }
}

/** Takes a list of placements, or a whole file's JSON. */
export function checkFile(value: unknown, warn: Warn): PlacementsFile {
  const file = Array.isArray(value) ? { version: VERSION, placements: value } : value;
  const { version, handedness, placements, assets } = Object(file) as PlacementsFile;
  expect(Array.isArray(placements), "placements", "an array", placements);
  expect((version ?? VERSION) === VERSION, "version", `${VERSION} for this release`, version);
  expect((handedness ?? "left") === "left", "handedness", '"left", or left out', handedness);
  expect(Array.isArray(assets ?? []), "assets", "an array", assets);
  warnOfUnknown(file as object, ["version", "handedness", "placements", "assets"], warn);
  placements.forEach((placement, at) => checkPlacement(`placements[${at}]`, placement, warn));
  return { version, handedness, placements, assets };
}

export function checkPlacement(field: string, value: Placement, warn: Warn): void {
  expect(typeof value === "object" && value !== null, field, "an object", value);
  const { model, position, rotation, scale, zone, group, name, bounds, always } = value;
  expect(typeof model === "string" && model !== "", `${field}.model`, "a URL", model);
  expect(isVector(position, 3), `${field}.position`, "[x, y, z]", position);
  const isTurn = isVector(rotation, 4) && Math.abs(Math.hypot(...rotation) - 1) < 0.02;
  expect(
    isAbsent(rotation) || isTurn,
    `${field}.rotation`,
    "a unit quaternion [x, y, z, w]",
    rotation,
  );
  expect(isAbsent(scale) || isVector(scale, 3), `${field}.scale`, "[x, y, z]", scale);
  const isBox = isVector(bounds?.min, 3) && isVector(bounds.max, 3);
  expect(
    isAbsent(bounds) || isBox,
    `${field}.bounds`,
    "{ min: [x, y, z], max: [x, y, z] }",
    bounds,
  );
  expect(typeof (always ?? false) === "boolean", `${field}.always`, "true or false", always);
  for (const [key, text] of Object.entries({ zone, group, name })) {
    expect(/string|number/.test(typeof (text ?? "")), `${field}.${key}`, "text", text);
  }
  warnOfUnknown(value, FIELDS, warn);
}

export function pointOf([x, y, z]: readonly number[]): Point {
  return [x, y, z];
}

export function expect(holds: boolean, field: string, expected: string, value: unknown): void {
  if (holds) return;
  const got = typeof value === "number" ? value : JSON.stringify(value)?.slice(0, 80);
  throw new QuestCacheError("invalid-argument", `${field} must be ${expected}, but got ${got}.`);
}

function isAbsent(value: unknown): boolean {
  return value === undefined || value === null;
}

function isVector(value: unknown, length: number): value is readonly number[] {
  return Array.isArray(value) && value.length === length && value.every(Number.isFinite);
}

function warnOfUnknown(object: object, known: readonly string[], warn: Warn): void {
  for (const field of Object.keys(object)) {
    if (!known.includes(field)) warn(`"${field}" is ignored. The fields are ${known.join(", ")}.`);
  }
}
