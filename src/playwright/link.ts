import type { Readable, Writable } from "node:stream";
import type { DeviceProfile } from "../index.js";

/** The fields are read for every packet, so changing them changes the link. */
export type LinkSpeed = Pick<DeviceProfile, "bitsPerSecond" | "roundTripMs">;

interface Transfer {
  readonly from: Readable;
  readonly to: Writable;
  /** `null` marks the end. */
  readonly pieces: { data: Buffer | null; readonly dueAt: number }[];
  queuedBytes: number;
}

const PACKET_BYTES = 1460;
const PUMP_MS = 5;
/** The most that one transfer has on its way, which is about the largest TCP window in use. */
const WINDOW_BYTES = 8e6;

/** A slow connection. All that crosses it comes a round trip late, and takes turns a packet each. */
export class Link {
  /** It includes the bytes of downloads that were abandoned. */
  sentBytes = 0;
  readonly #speed: LinkSpeed;
  readonly #transfers = new Set<Transfer>();
  #timer: ReturnType<typeof setInterval> | undefined;

  constructor(speed: LinkSpeed) {
    this.#speed = speed;
  }

  carry(from: Readable, to: Writable): void {
    const transfer: Transfer = { from, to, pieces: [], queuedBytes: 0 };
    const queue = (data: Buffer | null): void => {
      transfer.pieces.push({ data, dueAt: performance.now() + this.#speed.roundTripMs });
      transfer.queuedBytes += data?.length ?? 0;
      if (transfer.queuedBytes >= WINDOW_BYTES) from.pause();
      this.#transfers.add(transfer);
      this.#timer ??= this.#startPump();
    };
    from.on("data", queue).on("end", () => queue(null));
    from.on("error", () => to.destroy());
    to.on("close", () => from.destroy());
  }

  /** Runs a task a round trip from now. */
  afterRoundTrip(task: () => void): void {
    setTimeout(task, this.#speed.roundTripMs);
  }

  #startPump(): ReturnType<typeof setInterval> {
    let [allowance, then] = [0, performance.now()];
    return setInterval(() => {
      const now = performance.now();
      allowance += ((now - then) * this.#speed.bitsPerSecond) / 8000;
      then = now;
      for (let waiting = 0; allowance > 0 && waiting < this.#transfers.size;) {
        const [transfer] = this.#transfers;
        const sent = this.#sendPacket(transfer, now);
        this.#transfers.delete(transfer);
        if (transfer.pieces.length > 0 && !transfer.to.destroyed) this.#transfers.add(transfer);
        waiting = sent === undefined ? waiting + 1 : 0;
        allowance -= sent ?? 0;
      }
      // An idle link saves nothing up.
      allowance = Math.min(allowance, 0);
      if (this.#transfers.size > 0) return;
      clearInterval(this.#timer);
      this.#timer = undefined;
    }, PUMP_MS);
  }

  /** Returns the bytes sent, or undefined if no packet is due or the browser is not reading. */
  #sendPacket(transfer: Transfer, now: number): number | undefined {
    const { from, to, pieces } = transfer;
    const [piece] = pieces;
    if (to.destroyed) return 0;
    if (piece.dueAt > now || to.writableLength >= WINDOW_BYTES) return undefined;
    const packet = piece.data?.subarray(0, PACKET_BYTES);
    piece.data &&= piece.data.subarray(PACKET_BYTES);
    if (!piece.data?.length) pieces.shift();
    if (packet) to.write(packet);
    else to.end();
    const bytes = packet?.length ?? 0;
    this.sentBytes += bytes;
    transfer.queuedBytes -= bytes;
    if (transfer.queuedBytes < WINDOW_BYTES && from.isPaused()) from.resume();
    return bytes;
  }
}
