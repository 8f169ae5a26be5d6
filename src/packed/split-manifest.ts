/** A manifest whose entries are still bytes, so that a page can parse them a few at a time. */
export interface SplitManifest {
  /** Every field but `assets`. */
  readonly header: Readonly<Record<string, unknown>>;
  /** Each is the JSON of an array of entries. Missing if the manifest has no list of them. */
  readonly batches: readonly Uint8Array[] | undefined;
}

const BATCH = 100;

/** Rejects if the bytes are not JSON. */
export async function splitManifest(data: ArrayBuffer | Blob): Promise<SplitManifest> {
  const text = data instanceof ArrayBuffer ? new TextDecoder().decode(data) : await data.text();
  const { assets, ...header } = (JSON.parse(text) ?? {}) as Record<string, unknown>;
  if (!Array.isArray(assets)) return { header, batches: undefined };
  const encoder = new TextEncoder();
  const batches = Array.from({ length: Math.ceil(assets.length / BATCH) }, (_, index) =>
    encoder.encode(JSON.stringify(assets.slice(index * BATCH, (index + 1) * BATCH))),
  );
  return { header, batches };
}
