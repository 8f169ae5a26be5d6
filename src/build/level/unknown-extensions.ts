import { idOf, listed, nameOf, type Gltf, type Warn } from "./gltf.js";
import type { References, UnknownField } from "./references.js";

/** Keeping more than this many nodes, and more than a tenth of all, would undo the split. */
const FEW_NODES = 32;

/**
 * Says what is done with each field of an unknown extension that could hold an index. Returns the
 * nodes that must stay in the level under their own numbers, in case such a field refers to them.
 */
export function guardUnknownFields(json: Gltf, references: References, warn: Warn): string[] {
  const nodes = json.nodes ?? [];
  return references.unknownFields.flatMap((field) => {
    const { extension = "", keys, list, values, owner } = field;
    const subject = `${extension} is an unknown extension, and its ${listed([keys.join(".")])}`;
    if (list && list !== "nodes") {
      warn(
        `${subject} is renumbered as an index into ${list}. If it is not one, it will be wrong.`,
      );
      return [];
    }
    const holders = [...nodes.keys()].filter(
      (index) => owner === "nodes" && holds(nodes[index]?.extensions?.[extension], field),
    );
    const kept = [...new Set([...holders, ...values.filter((value) => nodes[value])])];
    const mayBeNodes =
      /^(nodes|scenes|root|animations)$|\//.test(owner) &&
      values.every((value) => value < nodes.length) &&
      kept.length <= Math.max(FEW_NODES, nodes.length / 10);
    if (!list && !mayBeNodes) {
      warn(`${subject} is copied as it is. If it is an index, it will refer to something else.`);
      return [];
    }
    const names = listed(kept.map((index) => nameOf(json, "nodes", index)));
    const otherwise = list ? "" : " An index into another list will refer to something else.";
    warn(`${subject} may refer to nodes, so these are always loaded: ${names}.${otherwise}`);
    return kept.map((index) => idOf("nodes", index));
  });
}

function holds(content: unknown, { keys: [first] }: UnknownField): boolean {
  return (
    content instanceof Object && (first === undefined || JSON.stringify(content).includes(first))
  );
}
