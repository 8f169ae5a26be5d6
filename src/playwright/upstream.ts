import { request as httpRequest, type ClientRequest, type RequestOptions } from "node:http";
import { request as httpsRequest } from "node:https";
import { connect, type Socket } from "node:net";

/** An HTTP or HTTPS proxy, in the form of Playwright's `proxy` option. */
export interface UpstreamProxy {
  /** Its address, such as `http://localhost:3128`. */
  readonly server: string;
  /** Domains that are reached directly, separated by commas, such as `".com, example.org"`. */
  readonly bypass?: string | undefined;
  /** The user, if the proxy asks for one. */
  readonly username?: string | undefined;
  /** That user's password. */
  readonly password?: string | undefined;
}

/** Throws if requests cannot be forwarded through this proxy. */
export function checkUpstream(proxy: UpstreamProxy): void {
  if (/^https?:$/.test(serverOf(proxy).protocol)) return;
  throw new Error(
    `A slow link can be combined with an HTTP or HTTPS proxy, but not with ${proxy.server}. ` +
      "Remove the proxy, or use a deviceProfile that slows only the CPU.",
  );
}

/** Starts a plain HTTP request, directly or through the proxy. */
export function forward(
  url: string,
  options: RequestOptions,
  proxy?: UpstreamProxy,
): ClientRequest {
  return proxy && !bypasses(proxy, new URL(url))
    ? requestThrough(proxy, { ...options, path: url })
    : httpRequest(url, options);
}

/** Connects to `host:port`, directly or through the proxy. */
export function openTunnel(authority: string, proxy?: UpstreamProxy): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const target = new URL(`http://${authority}`);
    if (!proxy || bypasses(proxy, target)) {
      const host = target.hostname.replace(/^\[|\]$/g, "");
      const socket = connect(Number(target.port || 80), host, () => resolve(socket));
      socket.on("error", reject);
      return;
    }
    requestThrough(proxy, { method: "CONNECT", path: authority, headers: { host: authority } })
      .on("error", reject)
      .on("connect", ({ statusCode }, socket, head) => {
        if (statusCode === 200) {
          socket.unshift(head);
          resolve(socket);
        } else {
          socket.destroy();
          reject(new Error(`The proxy answered ${statusCode}.`));
        }
      })
      .end();
  });
}

function requestThrough(proxy: UpstreamProxy, options: RequestOptions): ClientRequest {
  const server = serverOf(proxy);
  const request = (server.protocol === "https:" ? httpsRequest : httpRequest)(server, options);
  if (proxy.username) {
    const credentials = Buffer.from(`${proxy.username}:${proxy.password ?? ""}`);
    request.setHeader("proxy-authorization", `Basic ${credentials.toString("base64")}`);
  }
  return request;
}

function serverOf({ server }: UpstreamProxy): URL {
  return new URL(server.includes("://") ? server : `http://${server}`);
}

function bypasses({ bypass = "" }: UpstreamProxy, { hostname, host }: URL): boolean {
  return bypass.split(",").some((entry) => {
    const rule = entry.trim().toLowerCase();
    if (!/^[*.]/.test(rule)) return rule === hostname || rule === host;
    return hostname.endsWith(rule.replace(/^\*/, ""));
  });
}
