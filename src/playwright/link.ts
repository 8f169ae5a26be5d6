import type { Readable, Writable } from "node:stream";
import type { DeviceProfile } from "../index.js";

export type LinkSpeed = Pick<DeviceProfile, "bitsPerSecond" | "roundTripMs">;

interface Transfer {
  readonly to: Writable;
  /** `null` marks the end. */
  readonly pieces: { data: Buffer | null; readonly dueAt: number }[];
}

const PACKET_BYTES = 1460;
const PUMP_MS = 5;

/** A slow connection. All that crosses it comes a round trip late, and takes turns a packet each. */
export class Link {
  /** Those of abandoned downloads included. */
  sentBytes = 0;
  readonly #speed: LinkSpeed;
  readonly #transfers = new Set<Transfer>();
  #timer: ReturnType<typeof setInterval> | undefined;

  constructor(speed: LinkSpeed) {
    this.#speed = speed;
  }

  carry(from: Readable, to: Writable): void {
    const transfer: Transfer = { to, pieces: [] };
    const queue = (data: Buffer | null): void => {
      transfer.pieces.push({ data, dueAt: performance.now() + this.#speed.roundTripMs });
      this.#transfers.add(transfer);
      this.#timer ??= this.#startPump();
    };
    from.on("data", queue).on("end", () => queue(null));
    from.on("error", () => to.destroy());
    to.on("close", () => from.destroy());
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

  /** Nothing, if none is due. */
  #sendPacket({ to, pieces }: Transfer, now: number): number | undefined {
    const [piece] = pieces;
    if (to.destroyed) return 0;
    if (piece.dueAt > now) return undefined;
    const packet = piece.data?.subarray(0, PACKET_BYTES);
    piece.data &&= piece.data.subarray(PACKET_BYTES);
    if (!piece.data?.length) pieces.shift();
    if (packet) to.write(packet);
    else to.end();
    this.sentBytes += packet?.length ?? 0;
    return packet?.length ?? 0;
  }
}
