import type { ServerResponse } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";

export interface LinkSpeed {
  readonly bitsPerSecond: number;
  readonly roundTripMs: number;
}

export type Cargo = "models" | "runtime";

interface Transfer {
  readonly response: ServerResponse;
  readonly body: Uint8Array;
  readonly cargo: Cargo;
  sent: number;
}

const PACKET_BYTES = 1460;
const PUMP_MS = 5;

/** A slow connection. All its responses take turns, a packet each, whoever asked for them. */
export class Link {
  /** Body bytes sent so far, those of abandoned downloads included. */
  readonly sent: Record<Cargo, number> = { models: 0, runtime: 0 };
  readonly #speed: LinkSpeed;
  readonly #queue: Transfer[] = [];
  #pumping = false;

  constructor(speed: LinkSpeed) {
    this.#speed = speed;
  }

  async send(response: ServerResponse, body: Uint8Array, cargo: Cargo): Promise<void> {
    await sleep(this.#speed.roundTripMs);
    this.#queue.push({ response, body, cargo, sent: 0 });
    if (this.#pumping) return;
    this.#pumping = true;
    let [allowance, then] = [0, performance.now()];
    while (this.#queue.length > 0) {
      await sleep(PUMP_MS);
      const now = performance.now();
      allowance += ((now - then) * this.#speed.bitsPerSecond) / 8000;
      then = now;
      while (allowance > 0 && this.#queue.length > 0) allowance -= this.#sendPacket();
    }
    this.#pumping = false;
  }

  #sendPacket(): number {
    const transfer = this.#queue.shift();
    if (!transfer || transfer.response.destroyed) return 0;
    const { response, body, cargo, sent } = transfer;
    const packet = body.subarray(sent, sent + PACKET_BYTES);
    this.sent[cargo] += packet.length;
    transfer.sent += packet.length;
    if (transfer.sent === body.length) response.end(packet);
    else {
      response.write(packet);
      this.#queue.push(transfer);
    }
    return packet.length;
  }
}
