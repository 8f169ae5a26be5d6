import "fake-indexeddb/auto";
import { createStore, get, keys, set } from "idb-keyval";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { CacheCore } from "../../../src/core/cache.js";
import { lru } from "../../../src/policies/lru.js";
import { AssetFiles, recordOf, type AssetRecord } from "../../../src/storage/records.js";
import { hashBytes } from "../../../src/util/bytes.js";
import { addressOf, bytesOf, settle, testClock, textOf } from "./support.js";

let clock: ReturnType<typeof testClock>;
let raw: ReturnType<typeof createStore>;

beforeEach(() => {
  vi.stubGlobal("indexedDB", new IDBFactory());
  clock = testClock();
  raw = createStore("game", "keyval");
});

const hashOf = (text: string) => hashBytes(new Uint8Array(bytesOf(text)));

/** An asset with a file for each text. The text is also the file's name. */
function filesOf(id: string, texts: string[], more?: Partial<AssetRecord>) {
  const loaded = texts.map((text) => {
    const content = { hash: hashOf(text), bytes: text.length, key: addressOf(text).key, uri: "" };
    const freshness = { freshUntil: clock.date() + 60_000, reuse: "stale" } as const;
    const record = { ...content, ...freshness, etag: null, lastModified: null };
    return { record, data: bytesOf(text), storable: true };
  });
  return new AssetFiles("network", { ...recordOf(id, loaded), ...more }, loaded);
}

/** A store under a real core, in a page of its own. */
async function openTab(budget = 1000) {
  vi.resetModules();
  const { FileStore } = await import("../../../src/storage/file-store.js");
  const warnings: string[] = [];
  const warn = ({ message }: Error) => void warnings.push(message);
  const read = () => Promise.reject(new Error("there is no worker"));
  const store = new FileStore({ database: "game", budget, clock, read, warn });
  const backend: any = {
    store: (_asset, files, outcome) => store.store(files, outcome),
    discard: ({ id }, done) => store.discard(id).then(done),
  };
  const parts = { backend, clock, warn, policy: lru(), memory: store, runtime: undefined as never };
  const core = new CacheCore({ ...parts, gpuBudget: 0, diskBudget: budget });
  await store.open(core);
  /** Does what a load does with its download. */
  function offer(...asset: Parameters<typeof filesOf>) {
    const [id, [text]] = asset;
    store.visit.editions.set(id, { hash: hashOf(text), version: undefined, until: 0 });
    core.stored.offer(core.catalog.get(id), filesOf(...asset));
  }
  return {
    store,
    core,
    warnings,
    offer,
    async put(...asset: Parameters<typeof filesOf>) {
      await clock.pass(1);
      offer(...asset);
      await store.written();
    },
    async remove(id: string) {
      core.invalidate(core.catalog.get(id));
      await store.written();
    },
    /** The texts of an asset's files, if all are there and sound. */
    async read(id: string) {
      const files = (await store.find(id))?.record.files;
      const bytes = new Map<string, ArrayBuffer>();
      if (!files || !(await store.readInto(bytes, files))) return undefined;
      return files.map(({ hash }) => textOf(bytes.get(hash)));
    },
    listed: () =>
      core.disk
        .assets()
        .map(({ id }) => id)
        .sort(),
  };
}

/** What the database itself holds. */
async function contents() {
  const all = await keys<string>(raw);
  const under = (prefix: string) => all.filter((key) => key.startsWith(prefix));
  const texts = await Promise.all(under("bytes:").map(async (key) => textOf(await get(key, raw))));
  return { assets: under("asset:").map((key) => key.slice(6)), texts: texts.sort() };
}

/** Holds up every transaction, as a frozen tab does, until the result is called. */
function silence() {
  let isHeld = true;
  return raw("readwrite", (store) => {
    const hold = () => isHeld && (store.get("format").onsuccess = hold);
    hold();
    return () => void (isHeld = false);
  });
}

describe("contents", () => {
  test("what one visit stores, the next one reads", async () => {
    await (await openTab()).put("wolf", ["model", "fur"]);
    const next = await openTab();
    expect([next.listed(), next.core.disk.bytes]).toEqual([["wolf"], 8]);
    expect(await next.read("wolf")).toEqual(["model", "fur"]);
  });

  test("an asset is served while it is being written", async () => {
    const { offer, store } = await openTab();
    offer("wolf", ["model"]);
    expect(textOf(store.disk.find("wolf")?.loadedBytes?.get(hashOf("model")))).toBe("model");
  });

  test("shared contents are stored and charged once, and go with their last holder", async () => {
    const tab = await openTab();
    await tab.put("wolf", ["w", "fur"]);
    await tab.put("bear", ["b", "fur"]);
    expect([tab.core.disk.bytes, (await contents()).texts]).toEqual([5, ["b", "fur", "w"]]);
    await tab.remove("wolf");
    expect(await contents()).toEqual({ assets: ["bear"], texts: ["b", "fur"] });
    expect(tab.store.findShared(addressOf("fur"))?.record.hash).toBe(hashOf("fur"));
    await tab.remove("bear");
    expect(await contents()).toEqual({ assets: [], texts: [] });
    expect(tab.store.findShared(addressOf("fur"))).toBeUndefined();
  });

  test("a new edition leaves nothing of the old one", async () => {
    const tab = await openTab();
    await tab.put("wolf", ["old", "fur"]);
    await tab.put("wolf", ["new", "fur"]);
    expect((await contents()).texts).toEqual(["fur", "new"]);
  });

  test("a copy is current while HTTP says so, or for good under its version", async () => {
    const { store } = await openTab();
    const { record } = filesOf("wolf", ["model"], { version: "1" });
    const current = () => [undefined, "1", "2"].map((version) => store.isCurrent(record, version));
    expect(current()).toEqual([true, true, false]);
    await clock.pass(60_000);
    expect(current()).toEqual([false, true, false]);
  });

  test("a model's own levels are those that no other model names", async () => {
    const tab = await openTab();
    for (const id of ["coat", "fur", "claws"]) await tab.put(id, [id], { kind: "part" });
    await tab.put("wolf", ["w"], { kind: "packed", levels: ["coat", "fur"] });
    await tab.put("bear", ["b"], { kind: "packed", levels: ["fur", "claws"] });
    expect(tab.store.ownLevels("wolf")).toEqual(["coat"]);
    // Earlier releases did not name a model's levels.
    await tab.put("wolf", ["w"], { kind: "packed" });
    expect(["wolf", "bear"].map((id) => tab.store.ownLevels(id))).toEqual([
      ["coat"],
      ["fur", "claws"],
    ]);
  });
});

describe("the budget", () => {
  test("a newcomer pushes out the least recently used, and one that is too large nothing", async () => {
    const tab = await openTab(10);
    for (const id of ["aaaa", "bbbb", "cccc", "far too large"]) await tab.put(id, [id]);
    expect(await contents()).toEqual({ assets: ["bbbb", "cccc"], texts: ["bbbb", "cccc"] });
  });

  test("uses are written after a while, and decide what a smaller budget keeps", async () => {
    const tab = await openTab();
    for (const id of ["aaaa", "bbbb"]) await tab.put(id, [id]);
    await clock.pass(1);
    tab.store.noteUse(tab.store.disk.find("aaaa")!.record);
    await clock.pass(5000);
    await vi.waitUntil(() => tab.store.idle, { interval: 1, timeout: 60_000 });
    await (await openTab(4)).store.written();
    expect((await contents()).assets).toEqual(["aaaa"]);
  });

  test("notes of use are not written while reads keep coming", async () => {
    const tab = await openTab();
    await tab.put("wolf", ["model"]);
    const put = vi.spyOn(IDBObjectStore.prototype, "put");
    for (let use = 0; use < 10; use++) {
      tab.store.noteUse(tab.store.disk.find("wolf")!.record);
      await clock.pass(2000);
    }
    expect(put).not.toHaveBeenCalled();
    await clock.pass(3000);
    await vi.waitUntil(() => tab.store.idle, { interval: 1, timeout: 60_000 });
    expect(put).toHaveBeenCalled();
  });

  test("a cache without a budget leaves the files of others alone", async () => {
    await (await openTab()).put("wolf", ["model"]);
    expect(await (await openTab(0)).read("wolf")).toBeUndefined();
    expect((await contents()).assets).toEqual(["wolf"]);
  });

  test("a full origin stops the tier from growing, for a minute", async () => {
    const tab = await openTab();
    await tab.put("wolf", ["model"]);
    vi.spyOn(IDBObjectStore.prototype, "put").mockImplementationOnce(() => {
      throw new DOMException("full", "QuotaExceededError");
    });
    await tab.put("bear", ["other"]);
    expect([tab.listed(), tab.store.budget]).toEqual([["wolf"], 5]);
    await clock.pass(60_000);
    expect(tab.store.budget).toBe(1000);
  });
});

describe("damage", () => {
  test("damaged bytes are not served, and the next download replaces them", async () => {
    const tab = await openTab();
    await tab.put("wolf", ["model"]);
    await set(`bytes:${hashOf("model")}`, bytesOf("m0del"), raw);
    expect(await tab.read("wolf")).toBeUndefined();
    await tab.put("wolf", ["model"]);
    expect(await tab.read("wolf")).toEqual(["model"]);
  });

  test("bad records and stray bytes cost no other asset, and go with the next write", async () => {
    await (await openTab()).put("wolf", ["model"]);
    await set("asset:nonsense", { id: "nonsense", files: 3 }, raw);
    await set("asset:hollow", filesOf("hollow", ["missing"]).record, raw);
    await set("bytes:stray", bytesOf("stray"), raw);
    const tab = await openTab();
    expect(tab.listed()).toEqual(["wolf"]);
    await tab.put("bear", ["b"]);
    expect(await contents()).toEqual({ assets: ["bear", "wolf"], texts: ["b", "model"] });
  });

  test("the store of a newer release is left alone", async () => {
    await set("format", 2, raw);
    const tab = await openTab();
    await tab.put("wolf", ["model"]);
    expect(await keys(raw)).toEqual(["format"]);
    expect(tab.warnings[0]).toContain("a newer release wrote it");
  });
});

describe("two tabs", () => {
  test("they keep one budget between them", async () => {
    const [first, second] = [await openTab(10), await openTab(10)];
    for (const id of ["aaaa", "bbbb"]) await first.put(id, [id]);
    await second.put("cccc", ["cccc"]);
    await first.store.refresh();
    const kept = ["bbbb", "cccc"];
    expect([(await contents()).assets, first.listed(), second.listed()]).toEqual([
      kept,
      kept,
      kept,
    ]);
  });

  test("one does not remove bytes that the other has come to share", async () => {
    const [first, second] = [await openTab(), await openTab()];
    await first.put("wolf", ["w", "fur"]);
    await second.put("bear", ["b", "fur"]);
    await first.remove("wolf");
    expect(await second.read("bear")).toEqual(["b", "fur"]);
  });

  test("clearing takes the other's files and the manifest, but not what was learned", async () => {
    const [first, second] = [await openTab(), await openTab()];
    await second.put("wolf", ["model"]);
    for (const key of ["manifest:a", "policy"]) second.store.save(key, 1);
    await second.store.written();
    first.store.clear();
    await first.store.removed();
    expect(await contents()).toEqual({ assets: [], texts: [] });
    expect([await first.store.load("manifest:a"), await first.store.load("policy")]).toEqual([
      undefined,
      1,
    ]);
  });
});

describe("a silent database", () => {
  /** Ends a silence, and lets the store notice that and catch up. */
  async function recover(answer: () => void, { store }: Awaited<ReturnType<typeof openTab>>) {
    answer();
    await contents();
    do await settle();
    while (!store.idle);
  }

  test("it is waited for once, and not by every load", async () => {
    const { store, warnings } = await openTab();
    const answer = await silence();
    const done = vi.fn();
    void store.refresh().then(done);
    await clock.pass(2999);
    expect(done).not.toHaveBeenCalled();
    await clock.pass(1);
    expect(warnings).toEqual(["Carrying on without IndexedDB: IndexedDB does not answer"]);
    expect(await store.find("wolf")).toBeUndefined();
    await store.refresh();
    answer();
  });

  test("what was downloaded and removed meanwhile is written once it answers", async () => {
    const tab = await openTab();
    await tab.put("old", ["old"]);
    const answer = await silence();
    void tab.store.refresh();
    await clock.pass(10_000);
    await tab.put("new", ["new"]);
    await tab.remove("old");
    await tab.store.removed();
    expect(tab.warnings.at(-1)).toContain("removed once it does");
    expect(await tab.read("old")).toBeUndefined();
    await recover(answer, tab);
    expect([tab.listed(), await contents()]).toEqual([
      ["new"],
      { assets: ["new"], texts: ["new"] },
    ]);
  });

  test("what was cleared meanwhile is not written", async () => {
    const tab = await openTab();
    const answer = await silence();
    void tab.store.refresh();
    await clock.pass(10_000);
    await tab.put("secret", ["secret"]);
    tab.store.clear();
    await recover(answer, tab);
    expect(await contents()).toEqual({ assets: [], texts: [] });
  });

  test("a policy that could not read its record does not overwrite it", async () => {
    const tab = await openTab();
    await set("memory:policy", "learned", raw);
    const answer = await silence();
    const loading = tab.store.load("policy");
    await clock.pass(3000);
    expect(await loading).toBeUndefined();
    await recover(answer, tab);
    tab.store.save("policy", "nothing");
    expect(await tab.store.load("policy")).toBe("learned");
  });

  test("a closed store leaves no timer", async () => {
    const { store } = await openTab();
    const answer = await silence();
    void store.refresh();
    await clock.pass(10_000);
    store.close();
    answer();
    expect(clock.hasTimers()).toBe(false);
  });
});
