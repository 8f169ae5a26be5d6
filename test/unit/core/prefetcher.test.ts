import { expect, test } from "vitest";
import { Prefetcher } from "../../../src/core/loading/prefetcher.js";

test("the link goes on to the next files while those before wait to be parsed", () => {
  const assets: any[] = [0, 1, 2, 3, 4].map((index) => ({ index }));
  const [started, downloaded] = [[] as number[], new Set<number>()];
  const tier = { has: () => false, wouldAdmit: () => true };
  const prefetcher = new Prefetcher({
    catalog: { has: () => true },
    clock: { now: () => 0 },
    tiers: { gpu: tier, disk: tier },
    isStored: () => false,
    isLoading: () => false,
    downloadedShare: ({ index }) => Number(downloaded.has(index)),
    start: ({ asset }) => void started.push(asset.index),
    onDownloading() {},
  } as any);
  const finishDownloads = () => {
    for (const index of started) downloaded.add(index);
    prefetcher.advance();
  };

  prefetcher.plan(assets.map((asset) => ({ asset, tier: "gpu" })));
  expect(started).toEqual([0, 1]);
  finishDownloads();
  expect(started).toEqual([0, 1, 2, 3]);
  // Files that wait for a parse hold memory, so their number is bounded.
  finishDownloads();
  expect(started).toEqual([0, 1, 2, 3]);
});
