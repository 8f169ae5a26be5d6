import { expect, test } from "vitest";
import { Prefetcher } from "../../../src/core/loading/prefetcher.js";

/** Nothing is stored or loading, and both tiers have room. */
function prefetcherWith(parts: object) {
  const tier = { has: () => false, wouldAdmit: () => true };
  return new Prefetcher({
    catalog: { has: () => true },
    clock: { now: () => 0 },
    tiers: { gpu: tier, disk: tier },
    isStored: () => false,
    isLoading: () => false,
    onDownloading() {},
    ...parts,
  } as any);
}

test("the link goes on to the next files while those before wait to be parsed", () => {
  const assets: any[] = [0, 1, 2, 3, 4].map((index) => ({ index }));
  const [started, downloaded] = [[] as number[], new Set<number>()];
  const prefetcher = prefetcherWith({
    downloadedShare: ({ index }) => Number(downloaded.has(index)),
    start: ({ asset }) => void started.push(asset.index),
  });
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

test.each([
  { ranMs: 100, share: 0.01, requests: [50], goesOn: false },
  { ranMs: 5000, share: 0.25, requests: [400], goesOn: true },
  { ranMs: 5000, share: 0.25, requests: [19_000], goesOn: false },
  { ranMs: 5000, share: 0.25, requests: [2000, 2000, 2000], goesOn: false },
  { ranMs: 5000, share: 0.6, requests: [19_000], goesOn: true },
])(
  "a download of $ranMs ms and $share of its file, beside requests of $requests ms, goes on: $goesOn",
  ({ ranMs, share, requests, goesOn }) => {
    let [now, isRunning] = [0, false];
    const prefetcher = prefetcherWith({
      clock: { now: () => now },
      downloadedShare: () => share,
      downloadMs: ({ ms }) => ms,
      start: () => ((isRunning = true), () => (isRunning = false)),
    });
    prefetcher.plan([{ asset: { index: 0 } as any, tier: "disk" }]);
    now = ranMs;
    prefetcher.demandWaiting = true;
    for (const ms of requests) prefetcher.yieldLink({ ms } as any);
    expect(isRunning).toBe(goesOn);
  },
);

test("only files come ahead while requests wait, and only if none of those needs the link", () => {
  const started: string[] = [];
  let isLinkSpare = false;
  const prefetcher = prefetcherWith({
    isLinkSpare: () => isLinkSpare,
    downloadedShare: () => 0,
    start: ({ tier }) => void started.push(tier),
  });
  prefetcher.demandWaiting = true;
  prefetcher.plan([
    { asset: { index: 0 } as any, tier: "gpu" },
    { asset: { index: 1 } as any, tier: "disk" },
  ]);
  expect(started).toEqual([]);
  isLinkSpare = true;
  prefetcher.advance();
  expect(started).toEqual(["disk"]);
});
