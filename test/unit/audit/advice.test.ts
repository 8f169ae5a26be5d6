import { expect, test } from "vitest";
import { asArguments, settingsOf } from "../../../src/audit/advice.js";
import { adviceOf } from "../../../src/audit/audit.js";
import { figuresOf } from "../../../src/audit/figures.js";
import { firstViewOf } from "../../../src/audit/first-view.js";
import { isPart, isRecodedImage } from "../../../src/audit/kinds.js";
import { htmlReport } from "../../../src/audit/html-report.js";
import { Listing } from "../../../src/audit/listing.js";
import { toPaste } from "../../../src/audit/text-report.js";
import { notesOf } from "../../../src/audit/notes.js";
import { wholeTexturesNote } from "../../../src/audit/progressive-advice.js";
import { PROFILES } from "../../../src/util/profiles.js";

const SITE = "https://game.test/play/";
const profile = PROFILES["low-end"];

const TEXTURE = ["texture", "image"];
const usualWays = (path: string) =>
  isRecodedImage(path) ? TEXTURE : path.endsWith(".json") ? [] : ["bytes"];

/** Audits a made-up visit, in which each file is asked for when the one before has come. */
function audited(sizes: Record<string, number>, given: any = {}) {
  const { assets, asked = [], files, script = "", encoding = "gzip", cached = true } = given;
  const { ways = {}, fallbacks = [], pauses = [], hasEngine = true, rule = "mark" } = given;
  const paths = new Set([...(assets ? asked : Object.keys(sizes)), ...Object.keys(ways)]);
  const loads = [...paths].flatMap((path) =>
    (hasEngine ? (ways[path] ?? usualWays(path)) : []).map((way: string) => [SITE + path, way]),
  );
  const transfers = Object.entries({ "": 500, ...sizes }).map(([path, bytes], index) => ({
    url: SITE + path,
    method: "GET",
    from: 100 * index,
    to: 100 * index + 90,
    status: 200,
    headers: { "content-encoding": encoding },
    pieces: [[100 * index, bytes]],
  }));
  const manifest: any = {
    format: "questcache-manifest",
    version: 1,
    parts: 2,
    root: "../",
    assets,
  };
  const recording: any = {
    play: { at: 100_000, rule },
    documents: [
      {
        openedAt: 0,
        blocked: [],
        hasCache: !!assets,
        hasEngine,
        loads,
        fallbacks,
        requests: asked.map((id: string) => [1, SITE + id]),
      },
    ],
    requests: transfers.map(({ url }) => ({
      url,
      role: isPart(url) ? "cache" : "asset",
      via: url.endsWith(".json") ? "fetch" : "xhr",
    })),
    listing: assets && new Listing(manifest, `${SITE}packed/manifest.json`, SITE),
    transfers,
    pauses,
    errors: [],
    isSettled: true,
  };
  const first = figuresOf(recording, profile);
  const view = firstViewOf(recording, first, SITE, files);
  const scripts = new Map([[`${SITE}main.js`, script]]);
  const advice = adviceOf({
    profile,
    first,
    return: cached ? { ...first, downloads: [] } : first,
    view,
    scripts,
    files,
  });
  const notes = [...notesOf(recording, first, 0), wholeTexturesNote(view)].filter(Boolean);
  return { first, notes, advice, ids: advice.map(({ id }) => id), settings: settingsOf(advice) };
}

const STOCK = {
  "main.js": 5e5,
  "art/hero.glb": 2e6,
  "art/ground.jpg": 3e6,
  "art/ui/bar.png": 9e4,
  "art/hit.wav": 4e5,
  "art/quests.json": 2e5,
};

test("a game without the cache gets every setting, the largest gain first", () => {
  const { ids, settings } = audited(STOCK, {
    files: [...Object.keys(STOCK), "art/boss.glb", "art/chunk.js"],
  });
  expect(ids).toEqual(["progressive", "pack", "compress-sounds", "start", "cache-fetch"]);
  expect(asArguments(settings)).toBe(
    "public/art --base art --out public/packed --progressive '**' '!art/ui/bar.png' --compress-sounds " +
      "--start 'art/**' '!art/boss.glb' '!art/quests.json'",
  );
});

test("a host that neither compresses nor lets files be kept is named", () => {
  expect(audited({ "main.js": 3e6 }, { encoding: "identity", cached: false }).ids).toEqual([
    "host-caching",
    "host-compression",
  ]);
  expect(audited({ "main.js": 3e6 }).ids).toEqual([]);
});

test("loaders that are imported whole are told from a list of their names", () => {
  const whole = "mtllib KHR_materials_common sheenColorFactor";
  expect(audited({ "main.js": 9e5 }, { script: whole }).ids).toEqual(["dynamic-loaders"]);
  expect(
    audited({ "main.js": 9e5 }, { script: "KHR_materials_sheen KHR_materials_clearcoat .obj" }).ids,
  ).toEqual([]);
});

const part = (name: string) => [`parts/${name}.part.bin`, 0];
const ASSETS = [
  { id: "art/my%20hero.glb", first: [part("joined")], start: true, progressive: true },
  { id: "art/tree.glb", first: [part("joined")], start: true, progressive: true },
  { id: "art/boss.glb", first: [part("boss")], start: true, progressive: true },
  { id: "art/hit.wav", kind: "file", first: [part("hit")], start: true, lossy: true },
];
const PARTS = {
  "packed/manifest.json": 900,
  "packed/parts/joined.part.bin": 1e5,
  "packed/parts/boss.part.bin": 4e5,
  "packed/parts/hit.part.bin": 5e4,
};
const ASKED = ["art/my hero.glb", "art/tree.glb", "art/hit.wav"];

test("a part's bytes count once, for the kind of its asset", () => {
  const { first } = audited(PARTS, { assets: ASSETS });
  expect(first.bytesByKind).toMatchObject({ models: 5e5, sounds: 5e4, manifest: 900, data: 0 });
});

test("a start entry that the game did not ask for is dropped, although it was downloaded", () => {
  const { advice, settings } = audited(PARTS, { assets: ASSETS, asked: ASKED });
  expect(advice).toMatchObject([{ id: "start", gainMs: 2000 }]);
  expect(settings).toEqual({ start: ["art/**", "!art/boss.glb"] });
});

test("a visit that ended at a menu leaves the start list alone", () => {
  expect(audited(PARTS, { assets: ASSETS, rule: "menu" }).ids).toEqual([]);
});

test("a game that has followed the advice gets none, unless it has too many files", () => {
  const given = { assets: ASSETS, asked: [...ASKED, "art/boss.glb"] };
  expect(audited(PARTS, given).ids).toEqual([]);
  expect(audited(PARTS, { ...given, files: Array(1001).fill("a.glb") }).settings).toEqual({
    originals: false,
  });
});

test("assets in several folders are packed from the folder above them", () => {
  const { settings } = audited({ "models/a.glb": 1e4, "maps/b.png": 1e3 });
  expect(settings.pack).toEqual(["public/models", "public/maps"]);
  expect(asArguments(settings)).toBe("public --out public/packed --start maps/b.png models/a.glb");
});

const sized = (paths: string[]) => Object.fromEntries(paths.map((path) => [path, 1e5]));

test("the first advice leaves out what the cache would not see, and names it with the recipe", () => {
  const ways = {
    "art/skin.png": TEXTURE,
    "art/face.png": ["image"],
    "art/button.png": ["element"],
    "art/in-css.png": [],
    "art/sceneless.png": ["texture", "element"],
    "art/of-gltf.png": ["bytes"],
    "art/items.txt": [],
    "art/fetched.ogg": [],
    "art/sky.env": ["bytes"],
  };
  const { settings, advice } = audited(sized(Object.keys(ways)), { ways });
  expect(settings.start).toEqual(["art/{face,skin}.png", "art/sky.env"]);
  expect(settings.progressive).toEqual(["**", "!art/{button,face,in-css,sceneless}.png"]);
  expect(
    advice.find(({ id }) => id === "cache-fetch")?.reason.match(/[\w-]+\.\w+(?=,|\. )/g),
  ).toEqual([
    "button.png",
    "in-css.png",
    "sceneless.png",
    "items.txt",
    "fetched.ogg",
    "cache.fetch",
  ]);
});

test("without sight of the engine, only glTF models are counted on", () => {
  const { settings, notes } = audited(STOCK, { hasEngine: false });
  expect(settings.start).toEqual(["art/hero.glb"]);
  expect(notes).toEqual([expect.stringContaining("No Babylon engine was seen")]);
});

test("an image outside the packed folder gets no pattern", () => {
  const { settings } = audited(sized(["art/a.png", "logo.png"]), {
    ways: { "logo.png": ["element"] },
    files: ["art/a.png", "logo.png", "icons/tab.png"],
  });
  expect(settings).toMatchObject({ pack: "public/art", progressive: true });
});

const file = (id: string, facts = {}) => ({ id, kind: "file", start: true, ...facts });
const split = (id: string) => file(id, { first: [part(id)], progressive: true });
const OTHERS = [
  { id: "art/models/hero.glb", first: [part("hero")], progressive: true },
  ...["models/q.obj", "models/q.mtl", "models/of-hero.png", "skins/damaged.png"].map((name) =>
    file(`art/${name}`, { start: undefined }),
  ),
  split("art/skins/a.png"),
];

test("a height map is taken out of progressive, with no pattern for what the option cannot change", () => {
  const { ids, settings, notes } = audited(sized(["art/hills.png"]), {
    assets: [...OTHERS, split("art/hills.png")],
    asked: ["art/skins/a.png", "art/hills.png#file"],
    ways: { "art/hills.png": ["image"], "art/hills.png#file": [] },
  });
  expect(ids).toEqual(["progressive"]);
  expect(settings.progressive).toEqual(["**", "!art/hills.png"]);
  expect(notes).toEqual([expect.stringContaining("needed whole: art/hills.png.")]);
});

test("neither a skybox nor a texture that cannot be split is advised again", () => {
  const whole = ["art/sky/px.jpg", "art/sky/nx.jpg", "art/odd/turned.jpg"];
  const { ids, notes } = audited(sized(whole), {
    assets: [...OTHERS, ...whole.map((id) => file(id))],
    asked: ["art/skins/a.png", ...whole],
    ways: { "art/sky/px.jpg": ["image"], "art/sky/nx.jpg": ["image"] },
  });
  expect(ids).toEqual([]);
  expect(notes).toEqual([expect.stringMatching(/could not split them: art\/odd\/turned\.jpg\.$/)]);
});

test("a folder is added to narrow patterns, and what else they leave out stays out", () => {
  const assets = [
    ...OTHERS,
    { id: "art/models/item.glb", first: [part("item")] },
    file("art/ground/a.jpg"),
    file("art/masks/a.png", { start: undefined }),
  ];
  const asked = ["art/skins/a.png", "art/ground/a.jpg"];
  expect(audited(sized(["art/ground/a.jpg"]), { assets, asked }).settings).toEqual({
    progressive: ["**", "!art/masks/a.png", "!art/models/item.glb"],
  });
});

test("start drops a file whose part its reader cannot use", () => {
  const assets = [...OTHERS, file("art/map.png", { first: [part("map")] })];
  const asked = ["art/skins/a.png", "art/map.png#file"];
  const given = { assets, asked, ways: { "art/map.png#file": [] } };
  expect(audited({}, given).settings).toEqual({ start: ["art/skins/a.png"] });
});

test("packed files that came as their originals are named by cause, up to twelve", () => {
  const ids = Array.from({ length: 15 }, (_, index) => `art/${index}.wav`);
  const { notes } = audited(sized(ids), {
    assets: ids.map((id) => file(id, { first: [part(id)] })),
    fallbacks: [[`${SITE}art/0.wav`, "Its part is missing."]],
  });
  expect(notes).toEqual([
    '15 packed file(s) came as their originals. The cache says "Its part is missing.": art/0.wav. ' +
      `Loaded past the cache, or with a query: ${ids.slice(1, 13).join(", ")} and 2 more.`,
  ]);
});

test("the policy model is a kind of its own", () => {
  expect(audited({ "a.onnx": 5e4 }).first.bytesByKind).toMatchObject({ policy: 5e4, manifest: 0 });
});

test("the waterfall draws the wait at a menu, and says where its line stands", () => {
  const { first } = audited({}, { pauses: [{ from: 5000, to: 7000 }] });
  const lists = { advice: [], notes: [], portals: [], budgets: [] };
  const audit: any = { game: "", profile: "low-end", first, return: first, settings: {}, ...lists };
  const page = htmlReport(audit, undefined);
  expect(page).toContain("<h1>Play begins after 98.0 s");
  expect(page).toContain("The red line stands at 100.0 s. Without the 2.0 s that menus");
  expect(page).toMatch(/A menu waits.*left:4\.81%;width:calc\(6\.73% - 4\.81%\)/);
});

test("the settings come with the packages that they need, and only with those", () => {
  const firstOf = (settings: object) => toPaste({ settings } as any)[0][1];
  expect(firstOf({ progressive: true })).toBe("npm install --save-dev sharp");
  expect(firstOf({ compressSounds: true })).toMatch(/^npm install --save-dev opusscript .*vorbis/);
  expect(firstOf({ start: ["town.glb"] })).not.toContain("npm install");
});
