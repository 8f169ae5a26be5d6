// The slow work that needs no Babylon. It runs in a worker, or on the page where none can start.
import type { AssetKind } from "../../core/asset.js";
import { corrupt, hasCode, QuestCacheError } from "../../util/errors.js";
import { hashBytes } from "../../util/hash.js";
import { MAX_DEPENDENCIES } from "../../util/limits.js";
import { transfer } from "../../util/rpc.js";
import type { Decoders, ExternalFiles } from "../../prepare/buffer-views.js";
import { predictDependencies, versionedFiles } from "../../prepare/dependencies.js";
import type { Dependencies, LoaderProfile } from "../../prepare/dependencies.js";
import { openGltf, type GltfFile } from "../../prepare/gltf-file.js";
import { DRACO, MESHOPT } from "../../prepare/gltf-json.js";
import { manifestVersionOf } from "../../prepare/manifest-version.js";
import { isWorthStoring, prepare } from "../../prepare/prepare.js";
import { PREPARED_VERSION, type PreparedModel } from "../../prepare/prepared-model.js";
import { fromStoredForm, toStoredForm } from "../../prepare/stored-form.js";
import { Database } from "../../storage/database.js";
import { readContents } from "../../storage/read-contents.js";
import type { AssetRecord, PreparedForm } from "../../storage/records.js";
import { isCopyable } from "../../prepare/copyable.js";

export interface Preparation {
  /** Missing if copies of the model could differ from a stock load. */
  readonly model?: PreparedModel;
  /** Present if it was just made, and is worth keeping. */
  readonly stored?: PreparedForm;
  /** Hashes whose stored bytes could not be read. */
  readonly damaged: readonly string[];
}

export interface InspectOptions {
  readonly profile: LoaderProfile | undefined;
  readonly prepare: boolean;
  readonly version: boolean;
}

export interface FileReport {
  readonly dependencies?: Dependencies;
  /** These two are given for a file that stands alone, which saves a round trip for each. */
  readonly preparation?: Preparation;
  readonly version?: string;
}

/** A loader ignores the extensions that it does not know, but for these. It runs the last itself. */
const NEVER_IGNORED = [DRACO, MESHOPT, "KHR_materials_openpbr"];

type ImageSize = Pick<ImageBitmap, "width" | "height">;
type LoadedBytes = ReadonlyMap<string, ArrayBuffer>;

export class ModelCommands {
  readonly #decoders: Decoders;
  #database: Database | undefined;

  constructor(decoders: Decoders) {
    this.#decoders = decoders;
  }

  /** Names the database that files are read from. */
  open(database: string): void {
    this.#database = new Database(database);
  }

  close(): void {
    this.#database?.close();
  }

  hash(data: ArrayBuffer): string {
    return hashBytes(new Uint8Array(data));
  }

  async read(hashes: readonly string[]): Promise<(ArrayBuffer | undefined)[]> {
    const found = this.#database ? await readContents(this.#database, hashes) : [];
    return transfer(
      found,
      found.filter((data) => !!data),
    );
  }

  /** Looks at a model file that has just been downloaded. */
  async inspect(url: string, data: ArrayBuffer, options: InspectOptions): Promise<FileReport> {
    const { profile } = options;
    const file = openGltf(url, data);
    const dependencies = profile && attempt(() => predictDependencies(file.json, profile));
    if (!profile || !dependencies) return {};
    if (dependencies.size > MAX_DEPENDENCIES) {
      const message = `${url} needs ${dependencies.size} files, over the limit of ${MAX_DEPENDENCIES}.`;
      throw new QuestCacheError("too-large", message, { url });
    }
    if (dependencies.size > 0) return { dependencies };
    const listed = attempt(() => versionedFiles(file.json));
    const alone = listed?.required.size === 0 && listed.optional.length === 0;
    const [version, preparation] = await Promise.all([
      options.version && alone ? manifestVersionOf([new Uint8Array(data)]) : undefined,
      options.prepare ? this.#prepare(file, new Map(), profile) : undefined,
    ]);
    return transfer({ dependencies, version, preparation }, buffersOf(preparation));
  }

  /** The stored form if there is one, and otherwise a new one from the asset's files. */
  async prepare(
    record: AssetRecord,
    loadedBytes: LoadedBytes,
    profile: LoaderProfile,
  ): Promise<Preparation> {
    const damaged: string[] = [];
    const read = this.#reader(loadedBytes, damaged);
    const readFile = async (uri: string): Promise<ArrayBuffer | undefined> => {
      const file = record.files.find((file) => file.uri === uri);
      return file && read(file.hash);
    };
    let preparation: Preparation = { damaged };
    const stored =
      record.prepared?.version === PREPARED_VERSION && (await read(record.prepared.hash));
    if (stored) {
      const model = await fromStoredForm(stored, readFile);
      if (canCopy(model.json, profile)) preparation = { model, damaged };
    } else {
      const [model, ...others] = await Promise.all(record.files.map(({ hash }) => read(hash)));
      if (model && others.every((data) => !!data)) {
        const external = new Map(others.map((data, at) => [record.files[at + 1].uri, data]));
        const made = await this.#prepare(openGltf(record.id, model), external, profile);
        preparation = { ...made, damaged };
      }
    }
    return transfer(preparation, buffersOf(preparation));
  }

  /** Undefined if the version covers files that the asset does not have. */
  async matchesVersion(
    record: AssetRecord,
    loadedBytes: LoadedBytes,
    version: string,
    kind: AssetKind | undefined,
  ): Promise<boolean | undefined> {
    const read = this.#reader(loadedBytes, []);
    const model = await read(record.files[0].hash);
    if (!model) throw corrupt(record.id, "its stored copy cannot be read");
    if (kind === "file") return version === (await manifestVersionOf([new Uint8Array(model)]));
    const { required, optional } = versionedFiles(openGltf(record.id, model).json);
    const matches = async (uris: readonly string[]): Promise<boolean | undefined> => {
      const files = uris.map((uri) => record.files.find((file) => file.uri === uri));
      const all = [
        model,
        ...(await Promise.all(files.map(async (file) => file && read(file.hash)))),
      ];
      if (!all.every((data) => !!data)) return undefined;
      return version === (await manifestVersionOf(all.map((data) => new Uint8Array(data))));
    };
    const withoutOptional = await matches([...required.keys()]);
    if (withoutOptional || optional.length === 0) return withoutOptional;
    return matches([...required.keys(), ...optional]);
  }

  /** With the settings that give the pixels which WebGL gets from an image element. */
  async decodeImage(
    bytes: Uint8Array<ArrayBuffer>,
    type?: string,
    size?: ImageSize,
  ): Promise<ImageBitmap> {
    const bitmap = await createImageBitmap(new Blob([bytes], { type }), {
      premultiplyAlpha: "none",
      colorSpaceConversion: "none",
      ...(size && { resizeWidth: size.width, resizeHeight: size.height, resizeQuality: "medium" }),
    });
    return transfer(bitmap, [bitmap]);
  }

  /**
   * A smaller PNG file, for browsers whose bitmaps cannot be uploaded. A canvas loses the colour of
   * transparent pixels, so it gives nothing for an image that has any.
   */
  async resizeOpaqueImage(
    bytes: Uint8Array<ArrayBuffer>,
    type: string | undefined,
    { width, height }: ImageSize,
  ): Promise<Uint8Array<ArrayBuffer> | undefined> {
    const canvas = new OffscreenCanvas(width, height);
    const pen = canvas.getContext("2d", { willReadFrequently: true });
    if (!pen) return undefined;
    const bitmap = await this.decodeImage(bytes, type);
    pen.imageSmoothingQuality = "high";
    pen.drawImage(bitmap, 0, 0, width, height);
    bitmap.close();
    const { data } = pen.getImageData(0, 0, width, height);
    for (let alpha = 3; alpha < data.length; alpha += 4) if (data[alpha] < 255) return undefined;
    return new Uint8Array(await (await canvas.convertToBlob()).arrayBuffer());
  }

  async #prepare(
    file: GltfFile,
    external: ExternalFiles,
    profile: LoaderProfile,
  ): Promise<Preparation> {
    try {
      if (!canCopy(file.json, profile)) return { damaged: [] };
      const model = await prepare(file, external, this.#decoders);
      // This also proves that the JSON is shallow enough to be sent.
      const data = isWorthStoring(model) ? toStoredForm(model) : void JSON.stringify(model.json);
      if (!data) return { model, damaged: [] };
      const record = { version: PREPARED_VERSION, hash: this.hash(data), bytes: data.byteLength };
      return { model, stored: { record, data }, damaged: [] };
    } catch (error) {
      // A decoder that did not arrive says nothing about the model.
      if (hasCode(error, "network")) throw error;
      // The loader gets the original, and says what is wrong with it if anything is.
      return { damaged: [] };
    }
  }

  #reader(
    loadedBytes: LoadedBytes,
    damaged: string[],
  ): (hash: string) => Promise<ArrayBuffer | undefined> {
    const reads = new Map<string, Promise<ArrayBuffer | undefined>>();
    const read = async (hash: string): Promise<ArrayBuffer | undefined> => {
      const data = loadedBytes.get(hash) ?? (await this.read([hash]))[0];
      if (!data) damaged.push(hash);
      return data;
    };
    return (hash) => {
      if (!reads.has(hash)) reads.set(hash, read(hash));
      return reads.get(hash) as ReturnType<typeof read>;
    };
  }
}

function canCopy({ extensionsUsed = [] }: GltfFile["json"], profile: LoaderProfile): boolean {
  return extensionsUsed.every((name) =>
    profile.extensions.includes(name) ? isCopyable(name) : !NEVER_IGNORED.includes(name),
  );
}

function buffersOf(preparation: Preparation | undefined): ArrayBuffer[] {
  const { model, stored } = preparation ?? {};
  if (!model) return [];
  const images = model.images.flatMap((image) => image?.bytes.buffer ?? []);
  const { geometry, tracks, keys } = model;
  return [geometry, tracks.buffer, keys.buffer, ...images, ...(stored ? [stored.data] : [])];
}

/** JSON that is not as glTF has it is left for the loader to judge. */
function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
