import type { CheckedDescription } from "../core/asset.js";
import type { ContextUpdate, Point } from "../core/context.js";

export const TRACE_VERSION = 1;

export interface SessionEvent {
  readonly type: "session";
  readonly version: number;
  /** ISO 8601. */
  readonly startedAt?: string;
  /** Sessions of one player share a disk tier and what the policy learned. */
  readonly player?: string;
  readonly viewDistance?: number;
  /** When play begins. Events up to and including this time belong to the loading screen. */
  readonly playAt?: number | undefined;
  /** The size of the disk tier that the session was recorded with. */
  readonly diskBudget?: number | undefined;
}

/** Bytes that several assets have in common, such as a texture. They are held and fetched once. */
export interface SharedPart {
  readonly key: string;
  readonly bytes: number;
  readonly heapBytes?: number | undefined;
}

/** What real art needs in a simulation. An asset's sizes include its shared parts. */
export interface Measures {
  readonly heapBytes?: number | undefined;
  /** What a parse takes while no other runs. */
  readonly workMs?: number | undefined;
  readonly gpuParts?: readonly SharedPart[] | undefined;
  readonly fileParts?: readonly SharedPart[] | undefined;
  /** The asset was on disk when the session began. */
  readonly stored?: boolean | undefined;
}

export interface AssetEvent extends CheckedDescription, Measures {
  readonly type: "asset";
}

export interface ContextEvent extends Readonly<ContextUpdate> {
  readonly type: "context";
  readonly t: number;
}

export interface RequestEvent {
  /** `use` is a request that is released at once. */
  readonly type: "request" | "use";
  readonly t: number;
  readonly id: string;
  readonly position?: Point;
}

export interface ReleaseEvent {
  readonly type: "release";
  readonly t: number;
  readonly id: string;
}

/** A texture has changed level. `key` names it as in its assets' `gpuParts`. */
export interface ResizeEvent extends SharedPart {
  readonly type: "resize";
  readonly t: number;
}

export type TraceEvent =
  SessionEvent | AssetEvent | ContextEvent | RequestEvent | ReleaseEvent | ResizeEvent;

/**
 * A checked trace that can be read again and again, in batches so that memory stays flat. It opens
 * with a session, time never runs backwards within one, a release follows its request, and an
 * asset event with both sizes precedes an asset's first request in each session.
 */
export type Trace = () => AsyncIterable<readonly TraceEvent[]> | Iterable<readonly TraceEvent[]>;
