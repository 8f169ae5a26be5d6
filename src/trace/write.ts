import { createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import type { Trace } from "./events.js";

/** Writes a trace as JSON Lines, gzipped if the path ends in `.gz`. */
export async function writeTrace(path: string, trace: Trace): Promise<void> {
  async function* text(): AsyncGenerator<string> {
    for await (const events of trace()) {
      yield events.map((event) => `${JSON.stringify(event)}\n`).join("");
    }
  }
  if (path.endsWith(".gz")) await pipeline(text, createGzip(), createWriteStream(path));
  else await pipeline(text, createWriteStream(path));
}
