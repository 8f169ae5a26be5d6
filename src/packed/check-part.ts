import type { PartRef } from "../prepare/prepared-model.js";
import { corrupt } from "../util/errors.js";

/** Throws the code `corrupt` unless `data` is the part. Plain http can check only its length. */
export async function checkPart({ name, bytes }: PartRef, data: ArrayBuffer): Promise<void> {
  if (data.byteLength !== bytes) throw corrupt(name, `it has ${data.byteLength} of ${bytes} bytes`);
  const digest = await globalThis.crypto?.subtle?.digest("SHA-256", data);
  if (!digest) return;
  const hash = new DataView(digest).getBigUint64(0).toString(16).padStart(16, "0");
  if (!name.startsWith(hash, name.lastIndexOf("/") + 1)) {
    throw corrupt(name, "its content does not match its name");
  }
}
