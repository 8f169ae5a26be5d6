import { readFile } from "node:fs/promises";
import type { IncomingMessage, ServerResponse } from "node:http";
import { extname, join } from "node:path";
import type { ViteDevServer } from "vite";
import { hashOf } from "../build/level/pieces.js";
import { isFile, pathOf } from "../build/level/source.js";
import { messageOf } from "../util/errors.js";
import { MANIFEST, type Site } from "./site.js";

/** An exporter writes a model, its buffer and its images one after another. */
const SETTLE_MS = 100;
/** Browsers tell other assets by their content. */
const TYPES: Readonly<Record<string, string | undefined>> = {
  ".css": "text/css",
  ".html": "text/html",
  ".js": "text/javascript",
  ".json": "application/json",
  ".mjs": "text/javascript",
  ".svg": "image/svg+xml",
  ".txt": "text/plain",
  ".vtt": "text/vtt",
  ".wasm": "application/wasm",
  ".xml": "text/xml",
};
/** Vite marks every other import with a query. */
const SOURCE_FILE = /\.([cm]?[jt]s|[jt]sx|p?css|s[ac]ss|less|styl|vue|svelte)$/;

/** Serves the site's files, and reloads the page when they change. Returns what stops that. */
export function serveSite(server: ViteDevServer, site: Site): () => void {
  const { config, watcher, ws, httpServer } = server;
  let timer: NodeJS.Timeout | undefined;
  let fault: string | undefined;
  let isStopped = false;

  const showFault = (): void => {
    if (fault) ws.send({ type: "error", err: { message: fault, stack: "", plugin: "questcache" } });
  };
  async function update(): Promise<void> {
    try {
      await site.output();
      fault = undefined;
    } catch (error) {
      fault = messageOf(error);
      config.logger.error(`[questcache] ${fault}`);
      showFault();
    }
    if (!isStopped) watcher.add(site.watched);
  }
  async function reload(): Promise<void> {
    await update();
    if (!fault) ws.send({ type: "full-reload" });
  }

  async function respond(
    name: string,
    request: IncomingMessage,
    response: ServerResponse,
  ): Promise<boolean> {
    await (started ??= update());
    const { manifest, files } = await site.output();
    const path = files.get(name);
    if (!path && name !== MANIFEST) return false;
    const body = path ? await readFile(path) : Buffer.from(manifest);
    const etag = `"${hashOf(body)}"`;
    const isCurrent = request.headers["if-none-match"] === etag;
    const range = isCurrent ? undefined : rangeOf(request, etag, body.length);
    response.writeHead(isCurrent ? 304 : range ? 206 : 200, {
      ...config.server.headers,
      "content-type": TYPES[extname(name).toLowerCase()] ?? "application/octet-stream",
      "cache-control": "no-cache",
      "accept-ranges": "bytes",
      ...(range && { "content-range": `bytes ${range.first}-${range.last}/${body.length}` }),
      etag,
    });
    response.end(isCurrent ? undefined : range ? body.subarray(range.first, range.last + 1) : body);
    return true;
  }

  // A test runner makes a server that never listens, and should not have to wait for any packing.
  let started: Promise<void> | undefined;
  httpServer?.once("listening", () => (started ??= update()));
  ws.on("connection", showFault);
  watcher.on("all", (_, path) => {
    if (isStopped || !site.invalidate(path)) return;
    clearTimeout(timer);
    timer = setTimeout(() => void reload(), SETTLE_MS);
  });
  server.middlewares.use((request, response, next) => {
    const [path, base] = [pathOf(request.url ?? ""), pathOf(config.base).replace(/\/?$/, "/")];
    const name = path.slice(base.length);
    // A module that imports an asset for its URL or its text is Vite's to answer.
    const isImport = /[?&](import|url|raw|inline)\b/.test(request.url ?? "");
    // So is code that lies among the assets, as in src/assets.
    const isSource = SOURCE_FILE.test(name) && isFile(join(config.root, name));
    if (!path.startsWith(base) || isImport || isSource || !site.mayServe(name)) return next();
    respond(name, request, response).then(
      (isServed) => isServed || next(),
      (error: unknown) =>
        response.writeHead(500, { "content-type": "text/plain" }).end(messageOf(error)),
    );
  });
  return () => {
    isStopped = true;
    clearTimeout(timer);
  };
}

/** Browsers need ranges to seek in streamed sound and video. Any other request gets the whole file. */
function rangeOf(
  { headers }: IncomingMessage,
  etag: string,
  size: number,
): { first: number; last: number } | undefined {
  const [, from, to] = /^bytes=(\d+)-(\d*)$/.exec(headers.range ?? "") ?? [];
  if (!from || (headers["if-range"] ?? etag) !== etag) return undefined;
  const [first, last] = [Number(from), Math.min(Number(to || size), size - 1)];
  return first <= last ? { first, last } : undefined;
}
