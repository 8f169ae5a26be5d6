import type { DeviceProfile } from "questcache";

interface Transfer {
  readonly bytes: number;
  readonly startsAt: number;
  sent: number;
  onProgress(sent: number): void;
}

const PUMP_MS = 10;

/** Keeps the time that a slow connection would take. Its transfers share it equally. */
export class SimulatedLink {
  readonly #profile: DeviceProfile;
  readonly #transfers = new Set<Transfer>();
  #timer: ReturnType<typeof setInterval> | undefined;
  #pumpedAt = 0;

  constructor(profile: DeviceProfile) {
    this.#profile = profile;
  }

  /** The last progress is `bytes`. The returned function calls the transfer off. */
  carry(bytes: number, askedAt: number, onProgress: (sent: number) => void): () => void {
    const transfer = { bytes, startsAt: askedAt + this.#profile.roundTripMs, sent: 0, onProgress };
    if (this.#timer === undefined) this.#pumpedAt = performance.now();
    this.#timer ??= setInterval(() => this.#pump(), PUMP_MS);
    this.#transfers.add(transfer);
    return () => this.#transfers.delete(transfer);
  }

  #pump(): void {
    const now = performance.now();
    const left = ({ bytes, sent }: Transfer): number => bytes - sent;
    // The shortest go first, and leave what they do not need to the others.
    const due = [...this.#transfers]
      .filter(({ startsAt }) => startsAt <= now)
      .sort((a, b) => left(a) - left(b));
    const since = Math.max(this.#pumpedAt, Math.min(...due.map(({ startsAt }) => startsAt)));
    let allowance = ((now - since) * this.#profile.bitsPerSecond) / 8000;
    this.#pumpedAt = now;
    for (const [turn, transfer] of due.entries()) {
      if (!this.#transfers.has(transfer)) continue;
      const share = Math.min(left(transfer), Math.ceil(allowance / (due.length - turn)));
      allowance -= share;
      transfer.sent += share;
      if (left(transfer) === 0) this.#transfers.delete(transfer);
      transfer.onProgress(transfer.sent);
    }
    if (this.#transfers.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}
