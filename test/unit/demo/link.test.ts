import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { Link } from "../../../demo-scene/server/link.js";

test("all connections share one link, and its bytes are counted by cargo", async () => {
  const link = new Link({ bitsPerSecond: 1.6e6, roundTripMs: 50 });
  const server = createServer(({ url }, response) => {
    void link.send(response, new Uint8Array(20_000), url === "/runtime" ? "runtime" : "models");
  });
  await new Promise<void>((listening) => server.listen(0, "127.0.0.1", listening));
  onTestFinished(() => void server.close());
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

  const began = performance.now();
  const bodies = await Promise.all(
    ["/a", "/b", "/c", "/runtime"].map(async (path) => (await fetch(origin + path)).arrayBuffer()),
  );
  // 80 kB take 400 ms at this rate. A slow machine can only make it longer.
  expect(performance.now() - began).toBeGreaterThan(430);
  expect(bodies.map(({ byteLength }) => byteLength)).toEqual([20_000, 20_000, 20_000, 20_000]);
  expect(link.sent).toEqual({ models: 60_000, runtime: 20_000 });
});
