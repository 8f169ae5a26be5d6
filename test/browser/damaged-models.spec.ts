import { Random } from "../../src/util/random.js";
import { COPYABLE } from "./harness/extension-models.js";
import { expect, test } from "./harness/index.js";
import { Model } from "./harness/models.js";

const CASES = Number(process.env.QUESTCACHE_DAMAGED ?? 150);
const ODD_VALUES = [undefined, null, -1, 0, 1, 2, 3, 0.5, 99, 5121, 5123, 5126, "", "STEP", [], {}];

/** A sound file that is cut off, has bytes overwritten, or has one field of its JSON changed. */
function damaged(seed: number): Buffer {
  const random = new Random(seed);
  const { skinned, morphing, instancing } = COPYABLE;
  const glb = random.pick([skinned, skinned, morphing, instancing, new Model("plain")]).glb();
  if (seed % 8 === 0) return glb.subarray(0, random.index(glb.length));
  if (seed % 8 === 1) return glb.fill(random.index(256), ...span(random.index(glb.length)));

  const end = 20 + glb.readUInt32LE(12);
  const json = JSON.parse(glb.toString("utf8", 20, end));
  const fields = (owner: any): [any, string][] =>
    typeof owner === "object"
      ? Object.keys(owner).flatMap((key) => [[owner, key], ...fields(owner[key])])
      : [];
  const [owner, key] = random.pick(fields(json));
  owner[key] = random.pick(ODD_VALUES);
  const text = JSON.stringify(json);
  const padded = Buffer.from(text.padEnd(text.length + (-text.length & 3)));
  const edited = Buffer.concat([glb.subarray(0, 20), padded, glb.subarray(end)]);
  edited.writeUInt32LE(edited.length, 8);
  edited.writeUInt32LE(padded.length, 12);
  return edited;

  function span(from: number) {
    return [from, Math.min(glb.length, from + 1 + random.index(4))] as const;
  }
}

async function outcomeOf(url: string) {
  const attempt = async (scene: any) => {
    const silence = sleep(3000).then(() => Promise.reject({ hangs: true }));
    const container = await Promise.race([B.LoadAssetContainerAsync(url, scene), silence]);
    try {
      return snapshot(container);
    } catch {
      return { unreadable: true };
    } finally {
      container.dispose();
    }
  };
  const stockScene = createScene();
  const stock = await attempt(stockScene).catch(() => undefined);
  stockScene.dispose();
  const outcomes = [];
  for (const _ of ["download", "again"]) {
    outcomes.push(
      await attempt(scene).then(
        (cached) => (stock ? differences(stock, cached, "")[0] : "loads what stock refuses"),
        (error) => (stock || !(error.code || error.hangs) ? `fails: ${error.message}` : undefined),
      ),
    );
  }
  return { loads: !!stock, faults: outcomes.filter(Boolean) };
}

test("a cut-off or damaged file ends in stock's result, or in a coded error where stock fails", async ({
  page,
  server,
  open,
}) => {
  test.setTimeout(60_000 + CASES * 1000);
  await open();
  await page.evaluate(() => {
    attach();
    // Stock Babylon leaves rejections unhandled when a load fails.
    addEventListener("unhandledrejection", (event) => event.preventDefault());
  });
  let loaded = 0;
  for (let seed = 1; seed <= CASES; seed++) {
    server.put({ [`${seed}.glb`]: damaged(seed) });
    const { loads, faults } = await page.evaluate(outcomeOf, `${seed}.glb`);
    expect.soft(faults, `seed ${seed}`).toEqual([]);
    loaded += Number(loads);
  }
  expect(loaded / CASES).toBeGreaterThan(0.1);
  expect(loaded / CASES).toBeLessThan(0.9);
});
