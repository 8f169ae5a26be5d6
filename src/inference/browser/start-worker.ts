/** A worker must come from the page's origin, so a script on a CDN is run from a blob. */
export async function startWorker(location: string): Promise<Worker> {
  const url = withoutCredentials(location);
  if (new URL(url).origin === globalThis.location.origin) return new Worker(url);
  const script = URL.createObjectURL(
    new Blob([await downloadScript(url)], { type: "text/javascript" }),
  );
  const worker = new Worker(script);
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

async function downloadScript(url: string): Promise<Blob> {
  const response = await fetch(url);
  if (!response.ok) throw new Error(`${url} answered with status ${response.status}`);
  return response.blob();
}
