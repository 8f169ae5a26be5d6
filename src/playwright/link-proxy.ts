import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import { Link, type LinkSpeed } from "./link.js";
import { checkUpstream, forward, openTunnel, type UpstreamProxy } from "./upstream.js";

/** A proxy on this machine, for Playwright's `proxy` option. */
export interface LinkProxy {
  /** The proxy's address. */
  readonly server: string;
  /** The bytes that have crossed the slow link so far. */
  readonly sentBytes: number;
  /** The bytes of pages, scripts and styles that have passed at full speed so far. */
  readonly unslowedBytes?: number;
  /**
   * Another proxy that requests go on through. There is none by default.
   *
   * @throws When it is set to a proxy that is neither HTTP nor HTTPS.
   */
  upstream?: UpstreamProxy | undefined;
  /** Stops the proxy and drops its connections. */
  close(): void;
}

/**
 * Slows all of a browser's downloads, those of workers included, and leaves its HTTP cache working.
 *
 * @param speed - The link's rate and round trip.
 * @param slowsCode - Whether pages, scripts and styles are slowed too. By default they pass at full
 * speed over plain HTTP, because a dev server sends megabytes of them that no player gets.
 * @returns The proxy, once it is listening.
 */
export async function startLinkProxy(speed: LinkSpeed, slowsCode = false): Promise<LinkProxy> {
  const link = new Link(speed);
  const sockets = new Set<Socket>();
  let upstream: UpstreamProxy | undefined;
  let unslowedBytes = 0;

  const proxy = createServer((request, response) => {
    const { url = "", method, headers } = request;
    if (!url.startsWith("http://") || !URL.canParse(url)) return response.writeHead(400).end();
    const forwarded = forward(url, { method, headers }, upstream).on("response", (answer) => {
      response.writeHead(answer.statusCode ?? 502, answer.statusMessage, answer.rawHeaders);
      // Node holds headers back until the body begins, and an event stream may begin much later.
      if (slowsCode || !isCode(request, answer)) {
        link.afterRoundTrip(() => response.writableEnded || response.flushHeaders());
        link.carry(answer, response);
      } else {
        response.flushHeaders();
        answer.on("data", (data: Buffer) => (unslowedBytes += data.length));
        answer.on("error", () => response.destroy()).pipe(response);
      }
    });
    response.on("close", () => forwarded.destroy());
    return request.pipe(forwarded.on("error", () => response.destroy()));
  });
  // HTTPS and WebSockets come as tunnels.
  proxy.on("connect", ({ url = "" }, browser: Socket, head: Buffer) => {
    browser.on("error", () => browser.destroy());
    openTunnel(url, upstream).then(
      (server) => {
        if (browser.destroyed) return void server.destroy();
        browser.write("HTTP/1.1 200 Connection Established\r\n\r\n");
        server.write(head);
        browser.pipe(server);
        link.carry(server, browser);
      },
      () => browser.destroy(),
    );
  });
  proxy.on("connection", (socket) => sockets.add(socket.on("close", () => sockets.delete(socket))));
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  return {
    server: `http://127.0.0.1:${(proxy.address() as AddressInfo).port}`,
    get sentBytes() {
      return link.sentBytes;
    },
    get unslowedBytes() {
      return unslowedBytes;
    },
    get upstream() {
      return upstream;
    },
    set upstream(next) {
      if (next) checkUpstream(next);
      upstream = next;
    },
    close() {
      proxy.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}

function isCode(request: IncomingMessage, answer: IncomingMessage): boolean {
  return (
    /javascript|html|css/.test(answer.headers["content-type"] ?? "") ||
    /^(script|worker|document|style)$/.test(String(request.headers["sec-fetch-dest"]))
  );
}
