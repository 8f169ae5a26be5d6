/** As long as the cache itself waits for data. Plain Babylon would wait for ever. */
const PATIENCE_MS = 15_000;

interface Download {
  readonly url: string;
  readonly ended: Promise<unknown>;
  heardAt: number;
}

/** Notices a download that the real server has stopped answering. */
export class Stalls {
  /** In the order in which they were sent. */
  readonly #open: Download[] = [];

  /** A sentence about a download that has hung, if there is one. */
  get fault(): string | undefined {
    const hung = this.#open.find(({ heardAt }) => performance.now() - heardAt > PATIENCE_MS);
    return hung && `The server sent nothing of ${hung.url} for ${PATIENCE_MS / 1000} s.`;
  }

  /** Call `onData` whenever the server sends something, and `onEnd` once it is done. */
  watch(url: string): { onData(): void; onEnd(): void } {
    let end: (value?: unknown) => void;
    const ended = new Promise((resolve) => (end = resolve));
    const download = { url, ended, heardAt: performance.now() };
    const open = this.#open;
    open.push(download);
    return {
      onData() {
        if (!open.includes(download)) return;
        // The later ones may be waiting for this one's connection.
        for (const each of open.slice(open.indexOf(download))) each.heardAt = performance.now();
      },
      onEnd() {
        if (open.includes(download)) open.splice(open.indexOf(download), 1);
        end();
      },
    };
  }

  /** Resolves when the downloads that are open now have ended. */
  answered(): Promise<unknown> {
    return Promise.all(this.#open.map(({ ended }) => ended));
  }
}
