import type { IOfflineProvider } from "@babylonjs/core/Offline/IOfflineProvider.js";
import type { Cancel } from "../../util/cancel.js";

/** A file's bytes, which are the caller's own, and its `Content-Type`. */
export interface FileBody {
  readonly data: ArrayBuffer;
  readonly type: string;
}

/** Gives undefined at once for a file that is not listed. */
export type ReadListed = (url: string) => Promise<FileBody> | undefined;

/**
 * Makes `provider` serve a scene's listed files. Every other file, and one that fails, goes the way
 * that it would without the cache: to the game's own provider, or to Babylon's request and its error.
 */
export function serveFiles(
  provider: IOfflineProvider,
  own: () => IOfflineProvider | undefined,
  read: ReadListed,
): void {
  // Babylon gives its own request only to `open`, and names the file in the call that `open` makes.
  let request: () => void;
  const passOn = (
    isEnabled: keyof IOfflineProvider,
    load: (to: IOfflineProvider) => void,
  ): Cancel => {
    const [to, stock] = [own(), request];
    return () => (to?.[isEnabled] ? to.open(() => load(to), stock) : stock());
  };

  provider.open = (onOpen, onError) => {
    request = onError;
    onOpen();
  };
  provider.loadImage = (url, image) => {
    const fallBack = passOn("enableTexturesOffline", (to) => to.loadImage(url, image));
    const reading = read(url);
    if (!reading) return fallBack();
    reading.then((body) => showImage(image, body, url), fallBack);
  };
  provider.loadFile = (url, onLoad, onProgress, onError, asBytes) => {
    const fallBack = passOn("enableSceneOffline", (to) =>
      to.loadFile(url, onLoad, onProgress, onError, asBytes),
    );
    const reading = read(url);
    if (!reading) return fallBack();
    // Babylon's own request also turns an error in `onLoad` into the one that the game expects.
    reading
      .then((body) => {
        const total = body.data.byteLength;
        onProgress?.({ lengthComputable: true, loaded: total, total });
        onLoad(asBytes ? body.data : textOf(body));
      })
      .catch(fallBack);
  };
}

function showImage(image: HTMLImageElement, { data, type }: FileBody, url: string): void {
  // Browsers tell every other kind of image by its bytes.
  const blob = new Blob([data], { type: type || (/\.svg\b/i.test(url) ? "image/svg+xml" : "") });
  const source = (image.src = URL.createObjectURL(blob));
  for (const event of ["load", "error"]) {
    image.addEventListener(event, () => URL.revokeObjectURL(source), { once: true });
  }
}

/** Decodes as `XMLHttpRequest` does: by a byte order mark, then by the header, then as UTF-8. */
function textOf({ data, type }: FileBody): string {
  const mark = new Uint8Array(data.slice(0, 2)).join();
  const marked = { "255,254": "utf-16le", "254,255": "utf-16be", "239,187": "utf-8" }[mark];
  return new TextDecoder(marked ?? /charset="?([\w-]+)/i.exec(type)?.[1]).decode(data);
}
