import type { CDPSession, Frame, Page } from "@playwright/test";

/** Slows a page's main thread, and those of its iframes that run in processes of their own. */
export class CpuThrottle {
  /** A slowdown was asked for, and the browser has no way to apply it. */
  isUnsupported = false;
  readonly #page: Page;
  readonly #frameSessions = new Map<Frame, CDPSession>();
  #session: CDPSession | undefined;
  #rate = 1;

  constructor(page: Page) {
    this.#page = page;
    page.on("framenavigated", (frame) => void this.#slowFrame(frame));
    page.on("framedetached", (frame) => this.#frameSessions.delete(frame));
  }

  async set(rate: number): Promise<void> {
    this.isUnsupported = false;
    if (rate === 1 && !this.#session) return;
    try {
      this.#session ??= await this.#page.context().newCDPSession(this.#page);
    } catch (error) {
      this.isUnsupported = /only (available|supported) in Chromium/i.test(String(error));
      if (this.isUnsupported) return;
      throw error;
    }
    await this.#session.send("Emulation.setCPUThrottlingRate", { rate: (this.#rate = rate) });
    await Promise.all(this.#page.frames().map((frame) => this.#slowFrame(frame)));
  }

  async #slowFrame(frame: Frame): Promise<void> {
    if (!this.#session || !frame.parentFrame()) return;
    try {
      const session =
        this.#frameSessions.get(frame) ?? (await this.#page.context().newCDPSession(frame));
      this.#frameSessions.set(frame, session);
      await session.send("Emulation.setCPUThrottlingRate", { rate: this.#rate });
    } catch {
      // The frame is gone, or shares its parent's process and is slowed with it.
      this.#frameSessions.delete(frame);
    }
  }
}
