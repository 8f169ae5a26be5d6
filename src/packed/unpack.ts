// Reads what `questcache pack` wrote. It runs in a worker, on the page and in Node.
import { TRACK, type PreparedModel } from "../prepare/prepared-model.js";
import { messageOf, QuestCacheError } from "../util/errors.js";
import { linkKeys, rowsByClip, type ClipKeys } from "./clip-keys.js";
import { checkSize, NumberReader, TooLarge } from "./number-reader.js";
import { openPart, parseJson } from "./open-part.js";
import type { ModelHeader, PartSections } from "./part-format.js";

export type { ClipKeys };

/** Makes a model of the parts that its entry lists as `first`. Throws `corrupt` or `too-large`. */
export function unpackModel(first: readonly ArrayBuffer[]): Promise<PreparedModel> {
  return readParts(first, (sections) => {
    const section = (name: string): Uint8Array => {
      const bytes = sections.get(name);
      if (!bytes) throw new Error(`it lacks the section ${name}`);
      return bytes;
    };
    const { images, firstClips, ...header } = parseJson<ModelHeader>(section("model"));
    const spend = allowance();
    const geometry = new ArrayBuffer(spend(header.json.buffers?.[0].byteLength ?? 0));
    readGeometry(new NumberReader(section("geometry")), new DataView(geometry));

    const table = new NumberReader(section("tracks"));
    const tracks = new Uint32Array(table.array().words.buffer);
    const lastTimes = new Float32Array(table.array().words.buffer);
    const rows = rowsByClip(tracks, header.clips.length);
    const clips = firstClips.map((clip) => readClip(section(`clip${clip}`), spend));
    let offset = lastTimes.length;
    const keys = new Float32Array(clips.reduce((sum, clip) => sum + clip.keys.length, offset));
    keys.set(lastTimes);
    clips.forEach((clip, index) => {
      keys.set(clip.keys, offset);
      linkKeys(tracks, rows[firstClips[index]], clip, offset);
      offset += clip.keys.length;
    });
    if (tracks.length % TRACK.columns) throw new Error("its tracks are cut off");

    return {
      ...header,
      geometry,
      tracks,
      keys,
      // Each image gets a buffer of its own, so that none keeps the whole part alive.
      images: images.map((image) => {
        if (!image) return undefined;
        const bytes = section(image.hash);
        return { ...image, bytes: bytes.slice(0, spend(bytes.length)) };
      }),
    };
  });
}

/** The clips of a bundle, by their place in it. Throws `corrupt` or `too-large`. */
export function unpackClips(data: ArrayBuffer): Promise<ClipKeys[]> {
  const spend = allowance();
  return readParts([data], (sections) =>
    Array.from(sections.values(), (bytes) => readClip(bytes, spend)),
  );
}

async function readParts<T>(
  parts: readonly ArrayBuffer[],
  read: (sections: PartSections) => T,
): Promise<T> {
  try {
    checkSize(parts.reduce((sum, data) => sum + new Uint32Array(data, 4, 1)[0], 0));
    const opened = await Promise.all(parts.map(openPart));
    return read(new Map(opened.flatMap((sections) => [...sections])));
  } catch (cause) {
    throw cause instanceof TooLarge
      ? new QuestCacheError("too-large", "A part unpacks to more than the size limit.")
      : new QuestCacheError("corrupt", `A part is corrupt: ${messageOf(cause)}.`, { cause });
  }
}

/** Counts allocations against the size limit, and returns each one's bytes. */
function allowance(): (bytes: number) => number {
  let total = 0;
  return (bytes) => {
    checkSize((total += bytes));
    return bytes;
  };
}

/** Puts each array back where it lay, in its own component type. */
function readGeometry(numbers: NumberReader, geometry: DataView): void {
  const spend = allowance();
  while (!numbers.isDone) {
    const [offset, stride, size] = [numbers.next(), numbers.next(), numbers.next()];
    const { words, width } = numbers.array();
    spend(words.length);
    for (let word = 0, item = offset; word < words.length; item += stride) {
      for (let component = 0, at = item; component < width; component++, at += size) {
        if (size === 4) geometry.setInt32(at, words[word++], true);
        else if (size === 2) geometry.setInt16(at, words[word++], true);
        else geometry.setInt8(at, words[word++]);
      }
    }
  }
}

function readClip(bytes: Uint8Array, spend: (bytes: number) => number): ClipKeys {
  const numbers = new NumberReader(bytes);
  const keys = new Int32Array(spend(4 * numbers.next()) / 4);
  const starts: number[] = [];
  const counts: number[] = [];
  // A track names two arrays, its times and its values. Equal arrays are stored once.
  const arrays = numbers.array().words;
  for (let at = 0; !numbers.isDone;) {
    const { words } = numbers.array();
    keys.set(words, at);
    starts.push(at);
    counts.push(words.length);
    at += words.length;
  }
  const spans = new Int32Array(spend(6 * arrays.length) / 4);
  for (let track = 0; 2 * track < arrays.length; track++) {
    const [times, values] = arrays.subarray(2 * track);
    if (!counts[times] || !counts[values]) throw new Error("a track has no keys");
    spans.set([counts[times], starts[times], starts[values]], 3 * track);
  }
  return { spans, keys: new Float32Array(keys.buffer) };
}
