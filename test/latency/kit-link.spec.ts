import { once } from "node:events";
import { createServer, get, type IncomingMessage, type Server } from "node:http";
import { connect, type AddressInfo } from "node:net";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, LatencyMeter, startLinkProxy, test } from "../../src/playwright/index.js";
import { TestServer } from "../browser/harness/server.js";

const SPEED = { bitsPerSecond: 8e6, roundTripMs: 20 };
const DATA_BYTES = 30_000;

let server: TestServer;
/** The developer's own proxy, and each request that it has passed on. */
let ownProxy: Server;
let passed: string[];
/** Its address is filled in once it listens. */
const ownSettings = { server: "", username: "dev", password: "secret" };

test.beforeAll(async () => {
  server = await new TestServer().start();
  server.put({ "data.bin": Buffer.alloc(DATA_BYTES) });
  const note = ({ method, url, headers }: IncomingMessage) =>
    passed.push(`${method} ${url} ${atob(headers["proxy-authorization"]?.slice(6) ?? "")}`);
  ownProxy = createServer((request, response) => {
    if (!request.url!.startsWith(server.origin)) return void response.writeHead(403).end();
    note(request);
    get(request.url!, (answer) => answer.pipe(response.writeHead(200, answer.headers)));
  }).on("connect", (request, socket) => {
    if (request.url !== new URL(server.origin).host) return void socket.destroy();
    note(request);
    socket.on("error", () => {}).write("HTTP/1.1 200 OK\r\n\r\n");
    const target = connect(Number(new URL(server.origin).port), "127.0.0.1");
    socket.pipe(target.on("error", () => {})).pipe(socket);
  });
  await once(ownProxy.listen(0, "127.0.0.1"), "listening");
  ownSettings.server = `127.0.0.1:${(ownProxy.address() as AddressInfo).port}`;
});
test.beforeEach(() => void (passed = []));
test.afterAll(() => {
  server.close();
  ownProxy.close().closeAllConnections();
});

test.use({ deviceProfile: SPEED });

// A proxy in the config arrives as the option's default does, which `contextOptions` gives.
for (const option of ["proxy", "contextOptions"] as const) {
  test.describe(`a proxy in ${option}`, () => {
    if (option === "proxy") test.use({ proxy: ownSettings });
    else test.use({ contextOptions: { proxy: ownSettings } });
    test.use({ viewport: { width: 321, height: 200 } });

    test("applies beside the slow link", async ({ page, slowLink }) => {
      await page.goto(server.origin);
      await page.evaluate(async () => {
        await (await fetch("data.bin")).blob();
        const socket = new WebSocket(`ws://${location.host}/socket`);
        await new Promise((resolve) => (socket.onclose = resolve));
      });
      expect(slowLink!.sentBytes).toBeGreaterThanOrEqual(DATA_BYTES);
      expect(passed).toContain(`GET ${server.origin}/data.bin dev:secret`);
      expect(passed).toContain(`CONNECT ${new URL(server.origin).host} dev:secret`);
      expect(page.viewportSize()!.width).toBe(321);
    });
  });
}

test("a proxy's bypass list holds, and a SOCKS proxy is refused", async ({ page, slowLink }) => {
  slowLink!.upstream = { ...ownSettings, bypass: ".test, 127.0.0.1" };
  await page.goto(server.origin);
  expect(passed).toEqual([]);
  const socks = { server: `socks5://${ownSettings.server}` };
  expect(() => (slowLink!.upstream = socks)).toThrow(/HTTP or HTTPS proxy, but not with socks5/);
});

test("an event stream opens before its first event", async ({ page }) => {
  server.faults.set("/events", (response) =>
    response.writeHead(200, { "content-type": "text/event-stream" }).flushHeaders(),
  );
  await page.goto(server.origin);
  const event = await page.evaluate(
    () =>
      new Promise((resolve) => {
        const source = new EventSource("events");
        source.onopen = source.onerror = ({ type }) => resolve(type);
      }),
  );
  expect(event).toBe("open");
});

for (const [cause, bitsPerSecond] of [
  ["the link is slow", 8e6],
  ["the browser does not read", Infinity],
] as const) {
  test(`a 400 MB file is held back at the server while ${cause}`, async () => {
    const megabyte = Buffer.alloc(1e6);
    let served = 0;
    server.faults.set("/large.bin", (response) => {
      const chunks = function* () {
        for (; served < 400; served++) yield megabyte;
      };
      Readable.from(chunks(), { objectMode: false }).pipe(response);
    });
    const speed = { bitsPerSecond, roundTripMs: 5 };
    const link = await startLinkProxy(speed);
    const request = get(link.server, { path: `${server.origin}/large.bin` });
    const [answer] = (await once(request, "response")) as [IncomingMessage];
    answer.on("error", () => {});
    if (bitsPerSecond < Infinity) answer.resume();
    for (let before = -1; served > before + 1; await sleep(200)) before = served;
    const heldBack = served;
    expect(heldBack - (bitsPerSecond < Infinity ? link.sentBytes / 1e6 : 0)).toBeLessThan(60);
    speed.bitsPerSecond = Infinity;
    answer.resume();
    await expect.poll(() => served).toBeGreaterThan(heldBack + 10);
    link.close();
  });
}

test("in a browser that cannot slow its CPU, the link is slowed and the rest is named", async ({
  context,
  slowLink: link,
}) => {
  // This is what Playwright, and a page, find in Firefox and WebKit.
  context.newCDPSession = () =>
    Promise.reject(
      new Error("browserContext.newCDPSession: CDP session is only available in Chromium"),
    );
  await context.addInitScript(() => {
    Object.defineProperty(PerformanceObserver, "supportedEntryTypes", { value: ["mark"] });
    Object.defineProperty(performance, "memory", { value: undefined });
  });
  const page = await context.newPage();
  const meter = await LatencyMeter.start(page, { link });
  await meter.slowCpu(4);
  await page.goto(server.origin);
  await page.evaluate(async () => (await (await fetch("data.bin")).blob()).size);
  const reading = await meter.read();
  expect(reading).toMatchObject({
    downloadedBytes: DATA_BYTES,
    blockedMs: NaN,
    peakHeapBytes: NaN,
  });
  expect(reading.notes.join("\n")).toMatch(/CPU is not slowed.*blockedMs is not.*peakHeapBytes/s);
});
