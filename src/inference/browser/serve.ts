import { Rpc, type Commands } from "../../util/rpc.js";

/** The lock is let go when idle, because a page that holds one cannot enter the back/forward cache. */
const IDLE_MS = 1500;

/**
 * The worker's side of a `WorkerClient`: answers its calls with the commands of `locals`. While at
 * work it holds a Web Lock under the worker's name, by which the page tells busy from dead.
 */
export function serve<Page extends Commands<Page>>(...locals: object[]): Rpc<Page> {
  let locked: Promise<unknown> | undefined;
  let release: (() => void) | undefined;
  let idle: ReturnType<typeof setTimeout> | undefined;
  const lock = (): Promise<unknown> =>
    new Promise((granted) => {
      const hold = (): Promise<void> => new Promise((end) => granted((release = end)));
      Promise.resolve(navigator.locks?.request(self.name, hold)).then(granted, granted);
    });
  const addEventListener = (type: "message", listener: (event: MessageEvent) => void): void =>
    self.addEventListener(type, async (event) => {
      await (locked ??= lock());
      clearTimeout(idle);
      idle = setTimeout(() => {
        release?.();
        locked = undefined;
      }, IDLE_MS);
      listener(event);
    });
  const port = { addEventListener, postMessage: self.postMessage.bind(self) };
  return new Rpc<Page>(port, { ping() {} }, ...locals);
}
