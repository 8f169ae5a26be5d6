import type { PartRef } from "../../prepare/prepared-model.js";

/** Something that several models may hold. Equal ones have equal keys. */
export interface Piece {
  readonly key: string;
  readonly data: PartRef;
  /** What it adds to a download. */
  readonly bytes: number;
}

/** Pieces that go into one part. */
export interface Group {
  readonly pieces: Piece[];
  readonly isShared: boolean;
}

/**
 * Groups the pieces that exactly the same models hold, up to `maxBytes` a group. So each piece is
 * stored once, and no model downloads one that it does not need. Returns each key's group.
 */
export function groupByOwners(
  models: readonly (readonly Piece[])[],
  maxBytes: number,
): Map<string, Group> {
  // Sets of owners are numbered as they grow, so that comparing two takes no time.
  const pieces = new Map<string, { piece: Piece; owners: number; isShared: boolean }>();
  let setCount = 0;
  for (const model of models) {
    const grown = new Map<number | undefined, number>();
    for (const piece of new Map(model.map((piece) => [piece.key, piece])).values()) {
      const before = pieces.get(piece.key)?.owners;
      const owners = grown.get(before) ?? setCount++;
      grown.set(before, owners);
      pieces.set(piece.key, { piece, owners, isShared: before !== undefined });
    }
  }
  const open = new Map<number, Group & { bytes: number }>();
  const groups = new Map<string, Group>();
  for (const { piece, owners, isShared } of pieces.values()) {
    let group = open.get(owners);
    if (!group || group.bytes + piece.bytes > maxBytes) {
      open.set(owners, (group = { pieces: [], isShared, bytes: 0 }));
    }
    group.pieces.push(piece);
    group.bytes += piece.bytes;
    groups.set(piece.key, group);
  }
  return groups;
}
