import type { BaseTexture } from "@babylonjs/core/Materials/Textures/baseTexture.js";
import type { Texture } from "@babylonjs/core/Materials/Textures/texture.js";
import { hashBytes } from "../../storage/hash.js";
import { beforeNextCall, fieldsOf } from "../internals.js";

/** Babylon picks these formats' decoders by the ending of the URL. */
const DECODER_ENDING = /\.(ktx2?|basis|dds|tga|hdr|exr|env)$/i;

const NOT_LOADED = 4;

/**
 * Babylon shares GPU images by URL, so equal images are doubled and a changed one shows old pixels.
 * This makes a texture that the loader has just created name its image by content instead.
 */
export function shareByContent(created: BaseTexture, onError: (error: Error) => void): void {
  const texture = created as Texture;
  texture.updateURL = (url, buffer) => {
    delete fieldsOf(texture).updateURL;
    if (!(buffer instanceof Uint8Array)) return texture.updateURL(url, buffer);
    const { wrapU, wrapV } = texture;
    const name = !texture.name || texture.name.startsWith("data:") ? url : texture.name;
    const contentUrl = `data:${hashBytes(buffer)}${DECODER_ENDING.exec(url)?.[0] ?? ""}`;
    let shared = false;
    // A view would keep the whole model file alive for as long as any model uses the image.
    texture.updateURL(contentUrl, buffer.slice(), () => {
      // Babylon has just handed it the wrap modes of whoever drew the image last.
      if (shared) Object.assign(texture, { wrapU, wrapV });
    });
    Object.assign(texture, { url, name });
    isolateSampling(texture);
    const image = texture.getInternalTexture();
    if (!image) return;
    shared = image._references > 1;
    // The game's own load keeps the scene waiting. A prefetch must not.
    texture.getScene()?.removePendingData(image);
    // Babylon tells only an image's first user that it failed to decode.
    if (shared && !image.isReady) {
      image.onErrorObservable.addOnce(({ message }) => onError(new Error(`${name}: ${message}`)));
    }
  };
}

/** Filtering belongs to the GPU image, so a texture that changes it moves to an image of its own. */
export function isolateSampling(texture: Texture): void {
  const update = texture.updateSamplingMode.bind(texture);
  texture.updateSamplingMode = (mode, ...rest) => {
    const shared = (texture._texture?._references ?? 0) > 1 && texture._buffer;
    if (!shared || mode === texture.samplingMode) return update(mode, ...rest);
    releaseImage(texture, mode);
    texture.delayLoad();
  };
}

/** Lets go of the GPU image. Babylon loads it again, by content, when the texture is next needed. */
export function releaseImage(texture: Texture, samplingMode: number, onReload?: () => void): void {
  const contentUrl = texture._texture?.url ?? null;
  texture.releaseInternalTexture();
  Object.assign(texture, { _initialSamplingMode: samplingMode, delayLoadState: NOT_LOADED });
  const { url } = texture;
  beforeNextCall(texture, "delayLoad", () => {
    if (texture.url === url) texture.url = contentUrl;
    onReload?.();
  });
}
