import { once } from "node:events";
import { createServer, request as forward } from "node:http";
import { connect, type AddressInfo, type Socket } from "node:net";
import { Link, type LinkSpeed } from "./link.js";

/** A proxy on this machine, for Playwright's `proxy` option. */
export interface LinkProxy {
  readonly server: string;
  /** What has crossed the slow link so far. */
  readonly sentBytes: number;
  close(): void;
}

const CODE = /javascript|html|css/;

/**
 * Slows all of a browser's downloads, those of workers included, and leaves its HTTP cache working.
 * Over plain http, pages, scripts and styles pass at full speed unless `slowsCode` is set, because
 * a dev server sends megabytes of them that no player gets.
 */
export async function startLinkProxy(speed: LinkSpeed, slowsCode = false): Promise<LinkProxy> {
  const link = new Link(speed);
  const sockets = new Set<Socket>();
  const proxy = createServer((request, response) => {
    const { url = "", method, headers } = request;
    if (!url.startsWith("http://")) return response.writeHead(400).end();
    const upstream = forward(url, { method, headers }, (answer) => {
      response.writeHead(answer.statusCode ?? 502, answer.statusMessage, answer.rawHeaders);
      const kind = `${answer.headers["content-type"]} ${String(headers["sec-fetch-dest"])}`;
      const isCode = CODE.test(kind) || /\b(script|worker|document|style)$/.test(kind);
      if (slowsCode || !isCode) link.carry(answer, response);
      else answer.on("error", () => response.destroy()).pipe(response);
    });
    response.on("close", () => upstream.destroy());
    return request.pipe(upstream.on("error", () => response.destroy()));
  });
  // https and WebSockets come as tunnels.
  proxy.on("connect", ({ url }, browser: Socket, head: Buffer) => {
    const { hostname, port } = new URL(`http://${url}`);
    const upstream = connect(Number(port || 80), hostname.replace(/^\[|\]$/g, ""), () => {
      browser.write("HTTP/1.1 200 Connection Established\r\n\r\n");
      upstream.write(head);
      browser.pipe(upstream);
    });
    browser.on("error", () => upstream.destroy());
    link.carry(upstream, browser);
  });
  proxy.on("connection", (socket) => sockets.add(socket.on("close", () => sockets.delete(socket))));
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  return {
    server: `http://127.0.0.1:${(proxy.address() as AddressInfo).port}`,
    get sentBytes() {
      return link.sentBytes;
    },
    close() {
      proxy.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
