/**
 * A worker must come from the page's origin, so any other script is run from a blob. The script is
 * downloaded first, because a Content Security Policy may allow that and forbid `importScripts`,
 * which is what remains on a `file:` page or without CORS headers.
 */
export async function startWorker(location: string, name?: string): Promise<Worker> {
  const url = withoutCredentials(location);
  if (url.startsWith(`${globalThis.origin}/`)) return new Worker(url, { name });
  // The cache's own downloads need this worker, so its script cannot be one of them.
  const response = await fetch(url).catch(() => undefined);
  const code = response?.ok ? await response.blob() : `importScripts(${JSON.stringify(url)})`;
  const script = URL.createObjectURL(new Blob([code], { type: "text/javascript" }));
  const worker = new Worker(script, { name });
  for (const event of ["message", "error"]) {
    worker.addEventListener(event, () => URL.revokeObjectURL(script), { once: true });
  }
  return worker;
}

/** Absolute. A page opened as `user:password@host` hands these on to URLs, and `fetch` refuses them. */
export function withoutCredentials(location: string): string {
  const url = new URL(location, globalThis.document?.baseURI ?? globalThis.location?.href);
  url.username = url.password = "";
  return url.href;
}
