import type { Cancel } from "../util/cancel.js";

/** One try at a download. The engine's wrapper around `XMLHttpRequest` fits. */
export interface HttpRequest {
  readonly readyState: number;
  readonly status: number;
  readonly statusText: string;
  readonly responseURL: string;
  getResponseHeader(name: string): string | null;
  setRequestHeader(name: string, value: string): void;
  addEventListener(type: "readystatechange", listener: () => void): void;
}

export interface TransportListener {
  /** Comes before each try is sent. The engine decides whether there is another. */
  onOpen(request: HttpRequest): void;
  onProgress(loaded: number): void;
  onLoad(data: ArrayBuffer): void;
  onError(error: unknown): void;
}

/** The engine's own way to download, with the game's hooks, credentials and retries. */
export type Transport = (source: string, listener: TransportListener) => Cancel;
