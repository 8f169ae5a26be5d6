import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { sharedPath } from "../../support/shared-data.js";

export type Body = Uint8Array | string;
export type Handler = (response: ServerResponse, request: IncomingMessage) => unknown;

const KTX2_DECODER = `${import.meta.dirname}/ktx2-decoder.js`;
const FOLDERS = {
  "/shared/": sharedPath("assets"),
  "/samples/": sharedPath("samples"),
  "/runtime/": "runtime",
  "/models/": "models",
  "/decoders/": "node_modules/@babylonjs/core/assets",
};

/** Serves the page, the ONNX runtime, the real models under /shared/, and whatever a test adds. */
export class TestServer {
  origin = "";
  /** Requests for anything but the page's own files, as "status path". */
  log: string[] = [];
  /** Answers a path in place of its file. */
  readonly faults = new Map<string, Handler>();
  pageHeaders: Record<string, string> = {};
  /** Sent with the files of the folders. */
  folderHeaders: Record<string, string> = {};
  /** Drops every connection but those for the page's own files. */
  down = false;
  #scripts = new Map<string, string>();
  readonly #files = new Map<string, { body: Body; headers: Record<string, string> }>();
  readonly #server = createServer((request, response) => this.#answer(request, response));

  constructor(scripts = new Map<string, string>()) {
    this.scripts = scripts;
  }

  set scripts(scripts: Map<string, string>) {
    this.#scripts = new Map(scripts).set("/ktx2-decoder.js", readFileSync(KTX2_DECODER, "utf8"));
  }

  async start() {
    await new Promise<void>((resolve) => this.#server.listen(0, "127.0.0.1", resolve));
    this.origin = `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
    return this;
  }

  /** Files are sent with an ETag and `no-cache` unless the headers say otherwise. */
  put(files: Record<string, Body>, headers: Record<string, string> = {}) {
    for (const [path, body] of Object.entries(files)) {
      this.#files.set(`/${path}`, { body, headers });
    }
  }

  /** The log so far, which is then emptied. */
  take() {
    return this.log.splice(0).sort();
  }

  close() {
    this.#server.closeAllConnections();
    this.#server.close();
  }

  #answer(request: IncomingMessage, response: ServerResponse) {
    const path = decodeURIComponent(request.url!.split("?")[0]);
    if (path === "/" || path === "/favicon.ico") {
      return void response
        .writeHead(200, { "content-type": "text/html", ...this.pageHeaders })
        .end("<!doctype html><body>");
    }
    if (this.#scripts.has(path)) {
      response.setHeader("content-type", "text/javascript");
      return void response.setHeader("cache-control", "max-age=600").end(this.#scripts.get(path));
    }
    const own = /^\/(runtime|models|decoders)\//.test(path);
    if (this.down && !own) return void request.socket.destroy();
    const note = (status: number | string) => own || this.log.push(`${status} ${request.url}`);
    const fault = this.faults.get(path);
    if (fault) return void (note("fault"), fault(response, request));
    const file = this.#files.get(path) ?? fromFolder(path, this.folderHeaders);
    if (!file) return void (note(404), response.writeHead(404).end());
    const etag = `"${createHash("md5").update(file.body).digest("hex")}"`;
    const type = path.endsWith(".js") ? "text/javascript" : "application/octet-stream";
    const status = request.headers["if-none-match"] === etag ? 304 : 200;
    note(status);
    response.writeHead(status, {
      etag,
      "content-type": type,
      "cache-control": "no-cache",
      ...(status === 200 && { "content-length": Buffer.byteLength(file.body) }),
      ...file.headers,
    });
    response.end(status === 200 ? file.body : undefined);
  }
}

function fromFolder(path: string, headers: Record<string, string>) {
  for (const [prefix, folder] of Object.entries(FOLDERS)) {
    const file = `${folder}/${path.slice(prefix.length)}`;
    if (path.startsWith(prefix) && existsSync(file)) return { body: readFileSync(file), headers };
  }
  return undefined;
}
