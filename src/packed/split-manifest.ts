/** A manifest whose entries are still text, so that a page can parse them a few at a time. */
export interface SplitManifest {
  /** Every field but `assets`. */
  readonly header: Readonly<Record<string, unknown>>;
  /** Each is the JSON of an array of entries. Missing if the manifest has no list of them. */
  readonly batches: readonly string[] | undefined;
}

const BATCH = 100;

/** Throws if the bytes are not JSON. */
export function splitManifest(data: ArrayBuffer): SplitManifest {
  const parsed = JSON.parse(new TextDecoder().decode(data)) as Record<string, unknown> | null;
  const { assets, ...header } = parsed ?? {};
  if (!Array.isArray(assets)) return { header, batches: undefined };
  const batches = Array.from({ length: Math.ceil(assets.length / BATCH) }, (_, index) =>
    JSON.stringify(assets.slice(index * BATCH, (index + 1) * BATCH)),
  );
  return { header, batches };
}
