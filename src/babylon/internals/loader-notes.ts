// What building a template needs of the loader, beside what any load does.
import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import type { TransformNode } from "@babylonjs/core/Meshes/transformNode.js";
import type { INode } from "@babylonjs/loaders/glTF/2.0/glTFLoaderInterfaces.js";
import type { GLTFFileLoader } from "@babylonjs/loaders/glTF/glTFFileLoader.js";
import { expectMembers, fieldsOf, UnexpectedBabylon } from "./members.js";

export function checkLoader(loader: GLTFFileLoader): void {
  expectMembers(loader, "_setState", "_loadFile");
}

/** The loader keeps the bytes of each image and buffer view on the JSON, and looks there first. */
export function presetBytes(imageOrView: object, bytes: Promise<Uint8Array>): void {
  fieldsOf(imageOrView)._data = bytes;
}

/** What the loader made of a glTF node. */
export interface BuiltNode {
  readonly node: TransformNode | undefined;
  readonly primitives: readonly AbstractMesh[];
}

/** Throws for a node that is in the scene, if the loader left no note on it. */
export function builtFrom(json: object): BuiltNode {
  const { mesh, _babylonTransformNode: node, _primitiveBabylonMeshes: primitives } = json as INode;
  if (!node) throw new UnexpectedBabylon("_babylonTransformNode");
  if (mesh !== undefined && !primitives) throw new UnexpectedBabylon("_primitiveBabylonMeshes");
  return { node, primitives: primitives ?? [] };
}
