import { checkSize } from "./number-reader.js";
import { PART_MAGIC, type PartSections } from "./part-format.js";

/** A browser inflates all that it is given at once, and gzip can grow a thousandfold. */
const SLICE_BYTES = 16_384;

/** Inflates a part and splits it into its sections. */
export async function openPart(data: ArrayBuffer): Promise<PartSections> {
  const [magic, length, indexLength] = new Uint32Array(data, 0, 3);
  if (magic !== PART_MAGIC) throw new Error("it is not a part of this version");
  const bytes = await inflate(new Uint8Array(data, 12), checkSize(length));
  let at = indexLength;
  const index = parseJson<[string, number][]>(bytes.subarray(0, at));
  const sections = new Map(index.map(([name, size]) => [name, bytes.subarray(at, (at += size))]));
  if (at !== length) throw new Error("its sections do not add up");
  return sections;
}

export function parseJson<T>(bytes: Uint8Array): T {
  return JSON.parse(new TextDecoder().decode(bytes)) as T;
}

async function inflate(gzip: Uint8Array<ArrayBuffer>, length: number): Promise<Uint8Array> {
  let [read, written] = [0, 0];
  const reader = new ReadableStream<BufferSource>({
    pull(controller) {
      if (read < gzip.length) controller.enqueue(gzip.subarray(read, (read += SLICE_BYTES)));
      else controller.close();
    },
  })
    .pipeThrough(new DecompressionStream("gzip"))
    .getReader();
  const bytes = new Uint8Array(length);
  for (let next; !(next = await reader.read()).done; written += next.value.length) {
    if (written + next.value.length > length) {
      await reader.cancel();
      throw new Error("it holds more than it declares");
    }
    bytes.set(next.value, written);
  }
  if (written < length) throw new Error("it is cut off");
  return bytes;
}
