import { extname } from "node:path";
import type { Accessors } from "./accessors.js";
import { listed, type Resource, type Warn } from "./gltf.js";
import { hashOf } from "./pieces.js";
import { ABSOLUTE_URL, pathOf, type Source } from "./source.js";

const SIGNATURES = { png: /^.PNG/s, jpg: /^\xff\xd8/, webp: /^RIFF.{4}WEBP/s, ktx2: /^.KTX 20/s };
const ENDINGS: Readonly<Record<string, string>> = { jpeg: "jpg", "vnd.radiance": "hdr" };

/** The files beside the models, named by their content so that each is written once. */
export class SideFiles {
  readonly files = new Map<string, Uint8Array>();
  readonly #source: Source;
  readonly #accessors: Accessors;
  readonly #warn: Warn;
  readonly #uris = new Map<string | number | undefined, string>();

  constructor(source: Source, accessors: Accessors, warn: Warn) {
    this.#source = source;
    this.#accessors = accessors;
    this.#warn = warn;
  }

  /** Moves an image into `textures/`, unless it is served from an address of its own. */
  moveImage(image: Resource): void {
    const { uri, bufferView, mimeType } = image;
    if (uri ? isElsewhere(uri) : bufferView === undefined) return;
    image.bufferView = undefined;
    image.uri = this.#once(uri || bufferView, () => {
      const bytes = uri ? this.#source.require(uri) : this.#accessors.decode(bufferView);
      const start = String.fromCharCode(...bytes.subarray(0, 12));
      const subtype = /image\/([\w.+-]+)/.exec(mimeType ?? uri?.slice(0, 60) ?? "")?.[1] ?? "";
      const ending =
        Object.entries(SIGNATURES).find(([, signature]) => signature.test(start))?.[0] ??
        (endingOf(uri) || ENDINGS[subtype] || subtype.replace(/.*\W/, "") || "png");
      return this.add("textures", bytes, ending);
    });
  }

  /** The new URI of a file that an extension names, such as a sound. */
  moveFile(uri: string): string {
    if (ABSOLUTE_URL.test(uri)) return uri;
    return this.#once(uri, () => {
      const bytes = this.#source.read(uri);
      if (bytes) return this.add("files", bytes, endingOf(uri) || "bin");
      this.#warn(
        `${listed([uri])} is not beside the level. Put it beside the models, or it fails.`,
      );
      return uri;
    });
  }

  add(folder: string, bytes: Uint8Array, ending: string): string {
    const name = `${folder}/${hashOf(bytes)}.${ending}`;
    this.files.set(name, bytes);
    return name;
  }

  #once(key: string | number | undefined, move: () => string): string {
    const uri = this.#uris.get(key) ?? move();
    this.#uris.set(key, uri);
    return uri;
  }
}

function isElsewhere(uri: string): boolean {
  return ABSOLUTE_URL.test(uri) && !/^data:/i.test(uri);
}

function endingOf(uri = ""): string {
  if (ABSOLUTE_URL.test(uri)) return "";
  return extname(pathOf(uri)).replace(/\W/g, "").toLowerCase();
}
