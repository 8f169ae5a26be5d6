import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { PART_MAGIC, type PartSections } from "../../packed/part-format.js";

/** Where a gzip header names the system that wrote it, and the value for "unknown". */
const SYSTEM = { offset: 9, unknown: 255 };

/** Writes what `openPart` reads. */
export async function writePart(sections: PartSections): Promise<Uint8Array> {
  const index = Buffer.from(
    JSON.stringify([...sections].map(([name, { length }]) => [name, length])),
  );
  const body = Buffer.concat([index, ...sections.values()]);
  // A low memory level makes short blocks, whose codes follow the changes from array to array.
  const compressed = await promisify(gzip)(body, { level: 9, memLevel: 5 });
  compressed[SYSTEM.offset] = SYSTEM.unknown;
  const header = Uint32Array.of(PART_MAGIC, body.length, index.length);
  return Buffer.concat([new Uint8Array(header.buffer), compressed]);
}
