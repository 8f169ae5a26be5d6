import { expect, test } from "vitest";
import { Catalog } from "../../../src/core/asset.js";
import { Tier } from "../../../src/core/tiers/tier.js";
import { Guard } from "../../../src/policies/predictive/guard.js";
import { lru } from "../../../src/policies/lru.js";

function setUp(budget: number) {
  const catalog = new Catalog();
  const tier = new Tier("gpu", budget, (view) => lru().evictor(view));
  const asset = (id: string, facts = {}) => {
    catalog.update(catalog.get(id), facts);
    return catalog.get(id);
  };
  return { tier, asset };
}

test("an unmeasured asset is weighed by the root of its file's size, and not charged for a texture that others share", () => {
  const { tier, asset } = setUp(1e9);
  const atlas = { key: "atlas", bytes: 5000 };
  const [barrel, crate] = ["barrel", "crate"].map((id) => asset(id, { fileBytes: 10 }));
  const chair = asset("chair", { fileBytes: 90 });
  for (const held of [barrel, crate]) tier.put(held, [{ bytes: 20 }, atlas]);
  expect([tier.bytesOf(chair), tier.bytesOf(asset("unheard of"))]).toEqual([60, 20]);
  tier.remove(crate);
  expect(tier.bytesOf(asset("unheard of"))).toBe(5020);
});

test("the shadows take an asset's measured size once it has loaded", () => {
  const { tier, asset } = setUp(1e9);
  const guard = new Guard(
    tier,
    () => 1,
    () => 1,
  );
  const wolf = asset("wolf", { fileBytes: 10 });
  guard.noteRequest(wolf);
  guard.catchUp();
  tier.put(wolf, [{ bytes: 700 }]);
  guard.noteLoad(wolf);
  guard.catchUp();
  expect([guard.lruShadow.bytes, guard.valueShadow.bytes]).toEqual([700, 700]);
});

test("one costly wasted prefetch does not end the trust, but many do", () => {
  const { tier, asset } = setUp(1);
  const guard = new Guard(
    tier,
    () => 1,
    ({ id }) => (id === "4" ? 1000 : 1),
  );
  // Each wish pushes out the one before it, unused.
  const wishFor = (from: number, to: number) => {
    for (let id = from; id < to; id++) guard.noteWish(asset(`${id}`, { gpuBytes: 1 }), 1);
    return guard.trusted;
  };
  expect(wishFor(0, 6)).toBe(true);
  expect(wishFor(6, 400)).toBe(false);
});

test("wasted prefetches on long odds do not end the trust where as many sure ones do", () => {
  const isTrustedAfter = (chance: number) => {
    const { tier, asset } = setUp(1);
    const one = () => 1;
    const guard = new Guard(tier, one, one);
    for (let id = 0; id < 50; id++) guard.noteWish(asset(`${id}`, { gpuBytes: 1 }), chance);
    return guard.trusted;
  };
  expect([isTrustedAfter(0.15), isTrustedAfter(0.9)]).toEqual([true, false]);
});
