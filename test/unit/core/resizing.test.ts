import { expect, test } from "vitest";
import type { Asset } from "../../../src/core/asset.js";
import { Tier } from "../../../src/core/tiers/tier.js";

const [a, b, c] = ["a", "b", "c"].map((id, index) => ({ id, index, fileBytes: 0 }) as Asset);
const image = { key: "image", bytes: 400, heapBytes: 40 };

/** A tier that evicts in the order of arrival. */
function createTier(budget: number) {
  const evicted: string[] = [];
  const evictor = { add() {}, hit() {}, release() {}, remove() {}, victim: () => undefined };
  const tier = new Tier(
    "gpu",
    budget,
    () => evictor,
    ({ id }) => evicted.push(id),
  );
  const sizes = () => [tier.bytes, tier.pinnedBytes, tier.heap.bytes, tier.heap.pinnedBytes];
  return { tier, evicted, sizes };
}

test("a shared charge is charged again once, for all its holders and pins", () => {
  const { tier, sizes } = createTier(1000);
  tier.pin(a);
  for (const asset of [a, b]) tier.put(asset, [{ bytes: 10 }, image]);
  tier.resize({ key: "image", bytes: 100, heapBytes: 60 });
  expect(sizes()).toEqual([120, 110, 60, 60]);
  expect([tier.bytesOf(a), tier.bytesOf(b)]).toEqual([60, 60]);
  for (const asset of [a, b]) tier.remove(asset);
  expect(sizes()).toEqual([0, 0, 0, 0]);
});

test("later pins, holders and charges get the new size, though they name the old one", () => {
  const { tier, sizes } = createTier(1000);
  tier.put(a, [image]);
  tier.resize({ ...image, bytes: 100 });
  tier.pin(a);
  tier.put(a, [image, { bytes: 5 }]);
  tier.put(b, [image]);
  expect(sizes()).toEqual([105, 105, 40, 40]);
  tier.unpin(a);
  tier.hold({ charges: [image], reclaim: () => false });
  tier.budget = 1;
  expect(sizes()).toEqual([100, 100, 40, 40]);
});

test("a template that grows evicts others, and a charge that nobody holds is not charged", () => {
  const { tier, evicted } = createTier(1000);
  tier.pin(a);
  tier.put(a, [{ key: a, bytes: 300 }]);
  tier.put(b, [image]);
  tier.resize({ key: "unknown", bytes: 5000 });
  expect(evicted).toEqual([]);
  tier.resize({ key: a, bytes: 700 });
  expect([evicted, tier.bytes, tier.pinnedBytes]).toEqual([["b"], 700, 700]);
});

test("a tier evicts only what shrinking will not free", () => {
  const { tier, evicted } = createTier(1000);
  const asked: number[] = [];
  tier.shrink = (excess) => (asked.push(excess), 300);
  tier.put(a, [{ bytes: 400 }]);
  tier.put(b, [image]);
  expect(asked).toEqual([]);
  tier.put(c, [{ bytes: 500 }]);
  expect([asked, evicted, tier.bytes]).toEqual([[300], [], 1300]);
  tier.budget = 999;
  expect([evicted, tier.bytes]).toEqual([["a"], 900]);
});

test("a tier asks for shrinking when everything is pinned, and reclaims idle memory first", () => {
  const { tier } = createTier(500);
  const steps: unknown[] = [];
  tier.shrink = (excess) => (steps.push(excess), 0);
  tier.hold({ charges: [{ bytes: 50 }], reclaim: () => steps.push("reclaimed") > 0 });
  tier.pin(a);
  tier.put(a, [image, { bytes: 200 }]);
  expect(steps).toEqual(["reclaimed", 100]);
});

test("a large file is not taken to grow as a small image did", () => {
  const { tier } = createTier(100e6);
  const [prop, hero] = [2e5, 3.6e6].map((fileBytes, index) => ({ index, fileBytes }) as Asset);
  tier.put(prop, [{ bytes: 12e6 }]);
  expect(tier.bytesOf(hero)).toBeGreaterThan(12e6);
  expect(tier.wouldAdmit(hero)).toBe(true);
});
