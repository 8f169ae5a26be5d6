import fc from "fast-check";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { afterEach, expect, test, vi } from "vitest";
import { NumberWriter } from "../../../src/build/pack/number-writer.js";
import { writePart } from "../../../src/build/pack/write-part.js";
import type { ManifestFile } from "../../../src/packed/manifest-format.js";
import { openPart } from "../../../src/packed/open-part.js";
import { PART_MAGIC } from "../../../src/packed/part-format.js";
import { checkPart } from "../../../src/packed/check-part.js";
import { unpackClips, unpackModel } from "../../../src/packed/unpack.js";
import { readBuffer } from "../../support/packing.js";
import { scratch } from "../cli/harness.js";
import { largestErrors, readOriginal, readPacked } from "./harness.js";

const FIXTURE = join(import.meta.dirname, "fixtures/parts-1");
const manifest = JSON.parse(readFileSync(join(FIXTURE, "manifest.json"), "utf8")) as ManifestFile;
const first = manifest.assets[0].first!.map(([name, bytes]) => ({ name, bytes }));
const [own, shared] = first.map(({ name }) => readBuffer(FIXTURE, name));
const bundle = readBuffer(FIXTURE, (await unpackModel([own, shared])).bundles![0].part.name);

const path = scratch();
const bufferOf = (bytes: Uint8Array) => new Uint8Array(bytes).buffer;
const outcomeOf = (promise: Promise<unknown>) =>
  promise.then(
    () => "read",
    (error) => error.code ?? error,
  );
const READERS = [
  { part: own, read: (data: ArrayBuffer) => unpackModel([data, shared]) },
  { part: shared, read: (data: ArrayBuffer) => unpackModel([own, data]) },
  { part: bundle, read: unpackClips },
];

/** Cuts bytes off, or changes some. The start is favoured, because the sizes are there. */
const damages = fc
  .record({
    cut: fc.boolean(),
    edits: fc.array(fc.tuple(fc.oneof(fc.nat(24), fc.nat()), fc.integer({ min: 1, max: 255 })), {
      minLength: 1,
      maxLength: 4,
    }),
  })
  .map(({ cut, edits }) => (bytes: Uint8Array) => {
    if (cut) return bytes.slice(0, edits[0][0] % bytes.length);
    const copy = bytes.slice();
    for (const [at, mask] of edits) copy[at % bytes.length] = bytes[at % bytes.length] ^ mask;
    return copy;
  });

afterEach(() => vi.unstubAllGlobals());

test("parts of version 1 still give the model that they were made from", async () => {
  const before = await readOriginal(join(FIXTURE, "../hero.glb"));
  const { model, values } = await readPacked(FIXTURE, first);
  const errors = largestErrors(before.values, values);
  expect(Object.keys(errors).sort()).toEqual(["rotation", "translation", "weights"]);
  expect(Math.max(...Object.values(errors))).toBeLessThanOrEqual(2 ** -14);
  expect([model.json, model.clips]).toEqual([before.model.json, before.model.clips]);
  const { part, width } = model.images[0]!.levels!.at(-1)!;
  expect([width, readBuffer(FIXTURE, part.name)]).toEqual([
    512,
    before.model.images[0]!.bytes.buffer,
  ]);
});

test("the check refuses any damage, and without crypto.subtle still refuses a wrong length", async () => {
  await fc.assert(
    fc.asyncProperty(damages, async (damage) => {
      const data = bufferOf(damage(new Uint8Array(own)));
      expect(await outcomeOf(checkPart(first[0], data))).toBe("corrupt");
    }),
    { seed: 1 },
  );
  vi.stubGlobal("crypto", {});
  expect(await outcomeOf(checkPart(first[0], own))).toBe("read");
  expect(await outcomeOf(checkPart(first[0], own.slice(1)))).toBe("corrupt");
});

test("a damaged part that was not checked gives a coded error, or exactly what it held", async () => {
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...READERS), damages, async ({ part, read }, damage) => {
      const result = read(bufferOf(damage(new Uint8Array(part))));
      const outcome = await outcomeOf(result);
      // A gzip header has a few bytes that mean nothing.
      if (outcome === "read") expect(await result).toEqual(await read(part));
      else expect(["corrupt", "too-large"]).toContain(outcome);
    }),
    { seed: 1, numRuns: 300 },
  );
});

test("damage under sound compression ends, and never with an uncoded error", async () => {
  const outcomes = new Set<unknown>();
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(READERS[0], READERS[2]),
      fc.nat(),
      damages,
      async (reader, pick, damage) => {
        const sections = await openPart(reader.part);
        const [name, bytes] = [...sections][pick % sections.size];
        const part = await writePart(sections.set(name, damage(bytes)));
        outcomes.add(await outcomeOf(reader.read(bufferOf(part))));
      },
    ),
    { seed: 1, numRuns: 300 },
  );
  outcomes.delete("too-large");
  expect(outcomes).toEqual(new Set(["read", "corrupt"]));
});

test("a missing shared part, or a part of another sort or version, is corrupt", async () => {
  const newer = new Uint8Array(own).with(3, 2).buffer;
  const reads = [[own], [], [bundle], [newer, shared]].map(unpackModel);
  expect(await Promise.all([...reads, unpackClips(own)].map(outcomeOf))).toEqual(
    Array(5).fill("corrupt"),
  );
});

test("a part that unpacks past the size limit is refused within 200 MB of memory", async () => {
  const bomb = gzipSync(Buffer.alloc(300e6), { level: 1 });
  const declaring = (length: number) =>
    Buffer.concat([Buffer.from(Uint32Array.of(PART_MAGIC, length, 2).buffer), bomb]);
  const withSection = async (name: string, bytes: Uint8Array) =>
    writePart((await openPart(own)).set(name, bytes));
  const numbers = (...values: number[]) => {
    const writer = new NumberWriter();
    for (const value of values) writer.write(value);
    return writer.finish();
  };
  const parts = [
    declaring(300e6),
    declaring(1e6),
    await withSection("model", Buffer.from('{"json":{"buffers":[{"byteLength":2e9}]}}')),
    await withSection("tracks", numbers(1, 5e8, 0, 3, 1)),
    await withSection("clip0", numbers(5e8)),
  ];
  const files = parts.map((part, index) => path(`${index}.bin`, part));
  const script = path("read.mjs");
  writeFileSync(
    script,
    `import { readFileSync } from "node:fs";
    import { unpackModel } from ${JSON.stringify(new URL("../../../src/packed/unpack.ts", import.meta.url))};
    const codes = [];
    for (const file of process.argv.slice(2)) {
      await unpackModel([new Uint8Array(readFileSync(file)).buffer]).catch(({ code }) => codes.push(code));
    }
    console.log(JSON.stringify({ codes, peakKb: process.resourceUsage().maxRSS }));`,
  );
  const flags = ["--max-old-space-size=64", "--import", "tsx"];
  // Through a shell, because a direct child inherits this process's peak on Linux.
  const command = ["-c", '"$@"; exit', "sh", process.execPath, ...flags, script, ...files];
  const { codes, peakKb } = JSON.parse(execFileSync("sh", command, { encoding: "utf8" }));
  expect(codes).toEqual(["too-large", "corrupt", "too-large", "too-large", "too-large"]);
  expect(peakKb).toBeLessThan(200_000);
});
