import type { Animation } from "@babylonjs/core/Animations/animation.js";
import type { Vector3 } from "@babylonjs/core/Maths/math.vector.js";
import { linkKeys, rowsByClip, type ClipKeys } from "../../packed/clip-keys.js";
import type { PartNeed, PartSource } from "../../packed/part-source.js";
import { TRACK, type ClipBundle, type PreparedModel } from "../../prepare/prepared-model.js";
import { isPassing, QuestCacheError } from "../../util/errors.js";
import { retryLater } from "../../util/retry.js";
import { Quaternion } from "../internals/babylon.js";
import { fieldsOf } from "../internals/members.js";
import type { Binding, ClipSet } from "./clip-set.js";
import { HeldTrack } from "./held-track.js";

export interface LateClipParts {
  readonly source: PartSource;
  unpack(data: ArrayBuffer): Promise<ClipKeys[]>;
  /** The model's URL, for messages. */
  readonly url: string;
  warn(warning: QuestCacheError): void;
}

/** A bundle that has not come yet. */
interface Awaited {
  /** Weak, so that a bundle that never comes keeps no disposed copy alive. */
  held: WeakRef<HeldTrack>[];
  pruneAt: number;
  loading?: Promise<void> | undefined;
  isUrgent?: boolean;
}

export function hasLateClips({ bundles }: PreparedModel): boolean {
  return !!bundles?.length;
}

/**
 * Brings the clips that a packed model's first part lacks into its clip set. It must be made before
 * the first copy. It marks each such track in the model's table by a key count of zero.
 * It outlives its template for as long as the game keeps one of the clips.
 */
export class LateClips {
  readonly #clips: ClipSet;
  readonly #tracks: Uint32Array;
  readonly #parts: LateClipParts;
  readonly #awaited = new Map<ClipBundle, Awaited>();
  /** By clip. */
  readonly #bundles: ClipBundle[] = [];
  #hasWarned = false;

  constructor(clips: ClipSet, { tracks, bundles = [] }: PreparedModel, parts: LateClipParts) {
    this.#clips = clips;
    this.#tracks = tracks;
    this.#parts = parts;
    for (const bundle of bundles) {
      this.#awaited.set(bundle, { held: [], pruneAt: 0 });
      for (const [clip] of bundle.clips) this.#bundles[clip] = bundle;
    }
    for (let row = 0; row < tracks.length; row += TRACK.columns) {
      if (this.#bundles[tracks[row + TRACK.clip]]) tracks[row + TRACK.keyCount] = 0;
    }
    clips.holdTrack = (track, row, binding) => this.#hold(track, row, binding);
    for (const bundle of bundles) {
      if (parts.source.isStored(bundle.part)) this.#keepLoading(bundle, false);
    }
  }

  get bytesToCome(): number {
    return [...this.#awaited.keys()].reduce((sum, { part }) => sum + part.bytes, 0);
  }

  /** Loads one bundle in idle time. Returns false if none was left, and rejects as `complete` does. */
  async loadNext(): Promise<boolean> {
    const [bundle] = this.#awaited.keys();
    if (bundle) await this.#load(bundle, false);
    return !!bundle;
  }

  /** Resolves when every clip has its keys. It rejects if neither a part nor the original loads. */
  async complete(need: Omit<PartNeed, "urgent">): Promise<void> {
    const loading = Array.from(this.#awaited.keys(), (bundle) => {
      const loaded = this.#load(bundle, false);
      // The hurry is a read of its own, so that it can be aborted alone.
      this.#parts.source.read(bundle.part, { ...need, urgent: true }).catch(() => {});
      return loaded;
    });
    await Promise.all(loading);
  }

  #hold(track: Animation, row: number, { target, morph }: Binding): boolean {
    if (this.#tracks[row + TRACK.keyCount] > 0) return false;
    const clip = this.#tracks[row + TRACK.clip];
    const bundle = this.#bundles[clip];
    const pose = fieldsOf(target)[track.targetProperty] as number | Vector3 | null;
    const frames = [0, this.#clips.ends[clip] ?? 0];
    new HeldTrack(track, pose ?? (new Quaternion() as never), frames, {
      keys: (start, end) =>
        this.#tracks[row + TRACK.keyCount] > 0
          ? this.#clips.keysOf(row, morph, start, end)
          : undefined,
      register: (held) => this.#register(bundle, held),
      onPlay: () => this.#hurry(bundle),
      onEarlyRead: () => this.#warnOfEarlyRead(clip),
    });
    return true;
  }

  #register(bundle: ClipBundle, held: HeldTrack): void {
    const awaited = this.#awaited.get(bundle);
    if (!awaited || awaited.held.push(new WeakRef(held)) < awaited.pruneAt) return;
    awaited.held = awaited.held.filter((reference) => reference.deref());
    awaited.pruneAt = 2 * awaited.held.length;
  }

  #hurry(bundle: ClipBundle): void {
    if (!this.#awaited.get(bundle)?.isUrgent) this.#keepLoading(bundle, true);
  }

  #warnOfEarlyRead(clip: number): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    const { url } = this.#parts;
    const message =
      `The keys of "${this.#clips.clips[clip].name}" in ${url} were read before they had come. ` +
      "Await cache.complete(url) before you read, edit or bake the clips of a packed model.";
    this.#parts.warn(new QuestCacheError("invalid-argument", message, { url }));
  }

  /** A looping clip never asks again, so a fault that may pass is waited out here. */
  #keepLoading(bundle: ClipBundle, urgent: boolean, failures = 0): void {
    this.#load(bundle, urgent).catch((error: unknown) => {
      // The source has warned of any other fault.
      if (isPassing(error))
        retryLater(failures, () => this.#keepLoading(bundle, urgent, failures + 1));
    });
  }

  async #load(bundle: ClipBundle, urgent: boolean): Promise<void> {
    const awaited = this.#awaited.get(bundle);
    if (!awaited) return;
    if (awaited.loading && (awaited.isUrgent || !urgent)) return awaited.loading;
    awaited.isUrgent = urgent;
    const data = this.#parts.source.read(bundle.part, { urgent });
    // A second read only makes the first one urgent.
    if (awaited.loading) data.catch(() => {});
    return (awaited.loading ??= this.#receive(bundle, data).finally(() => {
      awaited.loading = undefined;
      awaited.isUrgent = false;
    }));
  }

  async #receive(bundle: ClipBundle, data: Promise<ArrayBuffer>): Promise<void> {
    try {
      const keys = await this.#parts.unpack(await data);
      if (this.#awaited.has(bundle)) this.#takeBundle(bundle, keys);
    } catch (cause) {
      const original = await this.#parts.source.original(cause);
      if (this.#awaited.has(bundle)) this.#takeOriginal(original);
    }
  }

  #takeBundle(bundle: ClipBundle, keys: readonly ClipKeys[]): void {
    const rows = rowsByClip(this.#tracks, this.#clips.clips.length);
    for (const [clip, place] of bundle.clips) {
      linkKeys(this.#tracks, rows[clip], keys[place]);
      this.#clips.lateKeys[clip] = keys[place].keys;
    }
    this.#release(bundle);
  }

  /** Tracks are matched by what they move. */
  #takeOriginal(original: PreparedModel): void {
    const [clips, tracks] = [this.#clips, this.#tracks];
    const rows = rowsByClip(tracks, clips.clips.length);
    const originalRows = rowsByClip(original.tracks, original.clips.length);
    const keyOf = (table: Uint32Array, row: number): string =>
      `${table[row + TRACK.node]} ${table[row + TRACK.path]}`;
    for (const bundle of this.#awaited.keys()) {
      for (const [clip] of bundle.clips) {
        const sources = new Map(
          originalRows[clip].map((row) => [keyOf(original.tracks, row), row]),
        );
        for (const row of rows[clip]) {
          const source = sources.get(keyOf(tracks, row));
          if (source === undefined) continue;
          const span = original.tracks.subarray(
            source + TRACK.interpolation,
            source + TRACK.columns,
          );
          tracks.set(span, row + TRACK.interpolation);
        }
        clips.lateKeys[clip] = original.keys;
      }
      clips.lateBytes -= bundle.heapBytes;
      this.#release(bundle);
    }
    clips.lateBytes += original.keys.byteLength;
  }

  #release(bundle: ClipBundle): void {
    const held = this.#awaited.get(bundle)?.held ?? [];
    this.#awaited.delete(bundle);
    for (const reference of held) reference.deref()?.release();
  }
}
