import { QuestCacheError, type AssetDescription, type Point } from "../index.js";

/** A box in a model's own space. */
export interface Bounds {
  /** The least x, y and z. */
  readonly min: readonly number[];
  /** The greatest x, y and z. */
  readonly max: readonly number[];
}

/** A model, and where it stands in Babylon's world space. */
export interface Placement {
  /** The model's URL, relative to the level's file. */
  readonly model: string;
  /** Its x, y and z. */
  readonly position: readonly number[];
  /** A quaternion: x, y, z, w. No turn by default. */
  readonly rotation?: readonly number[];
  /** A factor for each axis, 1 by default. */
  readonly scale?: readonly number[];
  /** Without one, it stands in every zone. */
  readonly zone?: string | number;
  /** Tells the policy which models belong together. */
  readonly group?: string;
  /** The name of its root, which is `model` by default. In a split level, the name of its node. */
  readonly name?: string;
  /** The game's own. In a split level, the extras of its node. */
  readonly data?: unknown;
  /** Without them, a model counts by its origin until it has first loaded. */
  readonly bounds?: Bounds;
  /** Keeps it in the scene wherever the player is. False by default. */
  readonly always?: boolean;
  /** The names of the nodes to put it under, outermost first. They do not move it. */
  readonly parents?: readonly string[];
  /** Placements of one model are instances of one mesh only if they agree on this number. */
  readonly mesh?: number;
}

/** What `questcache level` writes as placements.json. */
export interface PlacementsFile {
  /** The version of the format, which is 1. */
  readonly version: number;
  /** With `"left"`, a right-handed scene gets the placements mirrored to match its models. */
  readonly handedness?: "left";
  /** Everything that stands in the level. */
  readonly placements: readonly Placement[];
  /** As in a manifest. */
  readonly assets?: readonly AssetDescription[];
  /** The names of materials that are one and the same in every model of the level. */
  readonly sharedMaterials?: readonly string[];
}

type Warn = (message: string) => void;

const FILE_FIELDS = "version handedness placements assets sharedMaterials parentPoses".split(" ");
const FIELDS = [
  ..."model position rotation scale zone group name data bounds always parents mesh".split(" "),
  "parentNumbers",
  "materialNumbers",
];
const VERSION = 1;

/** Writes each message to the console once. */
export function warnOnce(): Warn {
  const warned = new Set<string>();
  return (message) => {
    if (!warned.has(message)) console.warn(`QuestCache: in the placements, ${message}`);
    warned.add(message);
  };
}

/** Takes a list of placements, or a whole file's JSON. */
export function checkFile(value: unknown, warn: Warn): PlacementsFile {
  const file = Array.isArray(value) ? { version: VERSION, placements: value } : value;
  const { version, handedness, placements, assets, sharedMaterials } = Object(
    file,
  ) as PlacementsFile;
  expect(Array.isArray(placements), "placements", "an array", placements);
  expect((version ?? VERSION) === VERSION, "version", `${VERSION} for this release`, version);
  expect((handedness ?? "left") === "left", "handedness", '"left", or left out', handedness);
  expect(Array.isArray(assets ?? []), "assets", "an array", assets);
  warnOfUnknown(file as object, FILE_FIELDS, warn);
  warnUnlessNames("sharedMaterials", sharedMaterials, warn);
  placements.forEach((placement, at) => checkPlacement(`placements[${at}]`, placement, warn));
  return { ...(file as object), version, handedness, placements, assets, sharedMaterials };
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
  warnUnlessNames("parents", value.parents, warn);
}

/** Games may have fields of their own under the newer names, so a bad list counts as empty. */
export function namesIn(value: unknown): readonly string[] {
  return Array.isArray(value) && value.every((name) => typeof name === "string") ? value : [];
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

export function isVector(value: unknown, length: number): value is readonly number[] {
  return Array.isArray(value) && value.length === length && value.every(Number.isFinite);
}

function warnUnlessNames(field: string, value: unknown, warn: Warn): void {
  if (isAbsent(value) || namesIn(value) === value) return;
  warn(`"${field}" is ignored, because it is not a list of names.`);
}

function warnOfUnknown(object: object, known: readonly string[], warn: Warn): void {
  for (const field of Object.keys(object)) {
    if (!known.includes(field)) warn(`"${field}" is ignored. The fields are ${known.join(", ")}.`);
  }
}
