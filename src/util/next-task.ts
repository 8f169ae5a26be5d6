const waiting: (() => void)[] = [];
let channel: MessageChannel | undefined;

/** Resolves in a task of its own. A timer would take a second in a background tab. */
export function nextTask(): Promise<void> {
  const { port1, port2 } = (channel ??= new MessageChannel());
  port1.onmessage ??= (): void => {
    waiting.shift()?.();
    // A port that listens keeps Node from exiting.
    if (waiting.length === 0) port1.onmessage = null;
  };
  port2.postMessage(null);
  return new Promise((resume) => waiting.push(resume));
}
