// Advice that is followed by changing the game's code or its host.
import { unescape } from "node:querystring";
import { formatSize } from "../util/checks.js";
import { someOf, type Advice, type Evidence } from "./advice.js";
import { sum, transferMs, type Download } from "./figures.js";
import { fileOf, isPart } from "./kinds.js";

/** Less than this is not worth a change. */
const LEAST_BYTES = 20_000;
/** The share that gzip typically takes off code, JSON and models. */
const SAVED_BY_GZIP = 0.65;
const COMPRESSIBLE =
  /(\/|\.(html?|css|[cm]?js|wasm|json|txt|xml|svg|glb|gltf|bin|babylon|obj|hdr|ttf))$/i;
/** What the loaders that a game does not use weigh, gzipped. */
const UNUSED_LOADERS_BYTES = 190_000;
/** Words that survive minifying, each from the code of a rarely needed loader or glTF extension. */
const RARE_LOADERS = [
  "mtllib",
  "endsolid",
  "KHR_materials_common",
  "sheenColorFactor",
  "iridescenceThicknessMaximum",
  "clearcoatRoughnessFactor",
];
/** The same for features of the engine that few games use together. */
const RARE_FEATURES = [
  "immersive-vr",
  "GreasedLineMesh",
  "FluidRenderer",
  "NodeGeometryBlock",
  "RecastJSPlugin",
];
/** About half of a bundle with the whole engine goes with deep imports. */
const SAVED_BY_DEEP_IMPORTS = 0.5;

export function adviseBuild(evidence: Evidence): Advice[] {
  return [compression, loaders, deepImports, passedBy, returnVisit].flatMap(
    (advise) => advise(evidence) ?? [],
  );
}

function compression({ first, profile }: Evidence): Advice | undefined {
  const plain = first.downloads.filter(
    ({ url, isCompressed }) => !isCompressed && !isPart(url) && COMPRESSIBLE.test(fileOf(url)),
  );
  if (bytesOf(plain) < LEAST_BYTES) return undefined;
  return {
    id: "host-compression",
    title: "Have the host compress",
    reason: `${formatSize(bytesOf(plain))} came without gzip or Brotli, such as ${largest(plain)}. Turn either on for scripts, JSON and models.`,
    gainMs: transferMs(SAVED_BY_GZIP * bytesOf(plain), profile),
  };
}

function loaders(evidence: Evidence): Advice | undefined {
  const holders = scriptsWith(RARE_LOADERS, 3, evidence);
  if (holders.length === 0) return undefined;
  return {
    id: "dynamic-loaders",
    title: "Import Babylon's loaders on demand",
    reason: `${largest(holders)} holds loaders or glTF extensions that few games use. Put this in place of every import of @babylonjs/loaders.`,
    gainMs: transferMs(Math.min(UNUSED_LOADERS_BYTES, bytesOf(holders)), evidence.profile),
    code: 'import { registerBuiltInLoaders } from "@babylonjs/loaders/dynamic.js";\nregisterBuiltInLoaders();',
  };
}

function deepImports(evidence: Evidence): Advice | undefined {
  const holders = scriptsWith(RARE_FEATURES, 4, evidence);
  if (holders.length === 0) return undefined;
  return {
    id: "deep-imports",
    title: "Import only the parts of Babylon that the game uses",
    reason: `${largest(holders)} seems to hold the whole engine. One import from "@babylonjs/core" itself is enough for that. Some methods then need an import for its side effect: see "Importing only what the game uses" in the manual's page on auditing.`,
    gainMs: transferMs(SAVED_BY_DEEP_IMPORTS * bytesOf(holders), evidence.profile),
    code: 'import { Scene } from "@babylonjs/core/scene.js";\nimport "@babylonjs/core/Culling/ray.js"; // if the game calls scene.pick',
  };
}

/** The scripts before play that have any of the words, if together they have enough of them. */
function scriptsWith(
  words: readonly string[],
  enough: number,
  { first, scripts }: Evidence,
): Download[] {
  const has = ({ url }: Download, word: string): boolean => !!scripts.get(url)?.includes(word);
  // A small chunk with one of them was loaded on demand, because a model needs it.
  const large = first.downloads.filter(({ bytesBeforePlay }) => bytesBeforePlay >= LEAST_BYTES);
  const found = words.filter((word) => large.some((script) => has(script, word)));
  return found.length < enough
    ? []
    : large.filter((script) => found.some((word) => has(script, word)));
}

function passedBy({ view }: Evidence): Advice | undefined {
  const bytes = bytesOf(view.passedBy);
  if (bytes < LEAST_BYTES) return undefined;
  const paths = view.passedBy
    .toSorted((a, b) => b.bytesBeforePlay - a.bytesBeforePlay)
    .map(({ url }) => unescape(new URL(url).pathname));
  return {
    id: "cache-fetch",
    title: "Load the remaining files through the cache",
    reason:
      `${formatSize(bytes)} before play go past the cache, so no setting can help them: ${someOf([...new Set(paths)])}. ` +
      "Keep them in the packed folder, get them with cache.fetch, and hand Babylon the bytes or an object URL.",
    gainMs: 0,
    code: "const response = await cache.fetch(url);\nconst objectUrl = URL.createObjectURL(await response.blob());",
  };
}

function returnVisit({ return: { downloads }, first, profile }: Evidence): Advice | undefined {
  const known = new Set(
    first.downloads.filter(({ bytes }) => bytes > 0).map(({ url }) => fileOf(url)),
  );
  const again = downloads.filter(({ url }) => known.has(fileOf(url)));
  if (bytesOf(again) < 5 * LEAST_BYTES) return undefined;
  return {
    id: "host-caching",
    title: "Let the browser keep what it has downloaded",
    reason: `A return visit downloads ${formatSize(bytesOf(again))} again, such as ${largest(again)}. The gain is on that visit. Send this header with files whose names hold a hash.`,
    gainMs: transferMs(bytesOf(again), profile),
    code: "Cache-Control: max-age=31536000, immutable",
  };
}

function bytesOf(downloads: readonly Download[]): number {
  return sum(downloads, ({ bytesBeforePlay }) => bytesBeforePlay);
}

function largest(downloads: readonly Download[]): string {
  const { url } = downloads.reduce((a, b) => (b.bytesBeforePlay > a.bytesBeforePlay ? b : a));
  return new URL(url).pathname;
}
