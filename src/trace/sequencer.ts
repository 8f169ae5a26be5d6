import { TRACE_VERSION } from "./events.js";
import type { AssetEvent, SessionEvent, TraceEvent } from "./events.js";
import { detach, excerpt } from "./format.js";

export const MAX_ASSETS = 1_000_000;

interface Known {
  description: AssetEvent;
  /** The last file that described the asset, and the last session that was told of it. */
  file: number;
  session: number;
  copies: number;
}

/** Turns events as they stand in files into a stream with the guarantees of a `Trace`. */
export class Sequencer {
  readonly #known = new Map<string, Known>();
  readonly #warn: (message: string) => void;
  #output: TraceEvent[] = [];
  /** Described before any session line, and so meant for the next session. */
  #preamble: Known[] = [];
  #file = 0;
  #session = 0;
  #state: "no-session" | "opened" | "described" | "playing" = "no-session";
  #time = 0;

  constructor(warn: (message: string) => void) {
    this.#warn = warn;
  }

  startFile(): void {
    this.#file++;
    this.#state = "no-session";
  }

  take(): TraceEvent[] {
    const events = this.#output;
    this.#output = [];
    return events;
  }

  /** Returns false, and takes nothing, for a request whose asset has not been described. */
  add(event: TraceEvent): boolean {
    if (event.type === "session") this.#open(event);
    else if (event.type === "asset") this.#describe(event);
    else {
      if (this.#state !== "playing") this.#play();
      if (event.type === "context" || event.type === "resize") {
        this.#advance(event.t);
        this.#output.push(event);
        return true;
      }
      const known = this.#known.get(event.id);
      if (event.type === "release") {
        if (known?.session !== this.#session || known.copies === 0) {
          this.#warn("A release that follows no request is skipped.");
          return true;
        }
        known.copies--;
      } else {
        if (!known) return false;
        if (known.session !== this.#session) this.#tell(known);
        if (event.type === "request") known.copies++;
      }
      // The known id is hashed already, which speeds up every later look-up.
      const { id } = known.description;
      const t = this.#advance(event.t);
      const { type } = event;
      const position = type === "release" ? undefined : event.position;
      this.#output.push(position ? { type: type as "use", t, id, position } : { type, t, id });
    }
    return true;
  }

  #open(session: SessionEvent): void {
    this.#session++;
    this.#state = "opened";
    this.#time = 0;
    this.#output.push(session);
    for (const known of this.#preamble.splice(0)) this.#tell(known);
  }

  /** A session that begins with no asset lines of its own takes those of its file. */
  #play(): void {
    if (this.#state === "no-session") this.#open({ type: "session", version: TRACE_VERSION });
    if (this.#state === "opened") {
      for (const known of this.#known.values()) {
        if (known.file === this.#file && known.session !== this.#session) this.#tell(known);
      }
    }
    this.#state = "playing";
  }

  #describe(event: AssetEvent): void {
    let known = this.#known.get(event.id);
    const earlier = known?.description;
    const fileBytes = event.fileBytes ?? earlier?.fileBytes;
    const gpuBytes = event.gpuBytes ?? earlier?.gpuBytes;
    if (fileBytes === undefined || gpuBytes === undefined) {
      const field = fileBytes === undefined ? "fileBytes" : "gpuBytes";
      throw new Error(`The asset ${excerpt(event.id)} needs ${field}.`);
    }
    // Within a session, a field left out keeps its value.
    const kept = known?.session === this.#session ? earlier : undefined;
    const description: AssetEvent = {
      type: "asset",
      id: earlier?.id ?? detach(event.id),
      fileBytes,
      gpuBytes,
      parseMs: event.parseMs ?? kept?.parseMs,
      workMs: event.workMs ?? kept?.workMs,
      heapBytes: event.heapBytes ?? kept?.heapBytes,
      gpuParts: event.gpuParts ?? kept?.gpuParts,
      fileParts: event.fileParts ?? kept?.fileParts,
      kind: event.kind ?? earlier?.kind,
      partOf: event.partOf ?? earlier?.partOf,
      restBytes: event.restBytes ?? kept?.restBytes,
      stored: event.stored,
      group: event.group ?? kept?.group,
      sites: event.sites ?? kept?.sites,
      version: event.version ?? kept?.version,
    };
    if (!known) {
      if (this.#known.size >= MAX_ASSETS) {
        throw new Error(`The traces name more than the limit of ${MAX_ASSETS} assets.`);
      }
      this.#known.set(description.id, (known = { description, file: 0, session: -1, copies: 0 }));
    }
    known.description = description;
    known.file = this.#file;
    if (this.#state === "no-session") this.#preamble.push(known);
    else this.#tell(known);
    if (this.#state === "opened") this.#state = "described";
  }

  #tell(known: Known): void {
    if (known.session !== this.#session) known.copies = 0;
    known.session = this.#session;
    this.#output.push(known.description);
  }

  #advance(time: number): number {
    if (time >= this.#time) return (this.#time = time);
    throw new Error(
      `t runs backwards, from ${this.#time} to ${time}, with no session line between.`,
    );
  }
}
