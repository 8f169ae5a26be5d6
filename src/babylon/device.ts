import type { Cancel, Clock } from "../core/ports.js";

interface DeviceNavigator {
  readonly deviceMemory?: number;
  readonly connection?: EventTarget & { readonly saveData?: boolean };
}

function device(): DeviceNavigator {
  return (globalThis.navigator ?? {}) as DeviceNavigator;
}

export function defaultGpuBudget(): number {
  return Math.min(Math.max((device().deviceMemory ?? 4) * 64e6, 128e6), 512e6);
}

export function realClock(): Clock {
  const began = performance.now();
  return {
    now: () => performance.now() - began,
    date: () => Date.now(),
    after(ms, task) {
      const timer = setTimeout(task, ms);
      return () => clearTimeout(timer);
    },
  };
}

/** Says at once, and at every change, whether this is a time for downloads that nobody asked for. */
export function watchPage(onMayPrefetch: (may: boolean) => void, onHide: () => void): Cancel {
  const page: Document | undefined = globalThis.document;
  const { connection } = device();
  const listening = new AbortController();
  const hidden = (): boolean => page?.visibilityState === "hidden";
  const update = (): void => onMayPrefetch(!hidden() && !connection?.saveData);
  const onVisibility = (): void => {
    update();
    if (hidden()) onHide();
  };
  page?.addEventListener("visibilitychange", onVisibility, { signal: listening.signal });
  connection?.addEventListener?.("change", update, { signal: listening.signal });
  update();
  return () => listening.abort();
}
