import { Document, NodeIO, type Node } from "@gltf-transform/core";
import {
  ALL_EXTENSIONS,
  EXTMeshGPUInstancing,
  KHRLightsPunctual,
} from "@gltf-transform/extensions";
import { MeshoptDecoder } from "meshoptimizer";
import { Extract } from "./extract.js";
import { Random } from "../../src/util/random.js";

/**
 * A level as an editor would export it: `count` objects on a grid of this spacing, made of the first
 * mesh of each file. Some are nested, mirrored, sheared or instanced, and it has a light.
 */
export async function buildLevel(
  files: readonly (string | Uint8Array)[],
  count: number,
  spacing: number,
) {
  const io = new NodeIO()
    .registerExtensions(ALL_EXTENSIONS)
    .registerDependencies({ "meshopt.decoder": MeshoptDecoder });
  const extract = new Extract(new Document());
  const { document } = extract;
  const meshes = [];
  for (const file of files) {
    const source = await (typeof file === "string"
      ? io.read(file)
      : io.readBinary(new Uint8Array(file)));
    meshes.push(extract.take(source.getRoot().listMeshes()[0]));
  }
  const random = new Random(1);
  const scene = document.createScene("town");
  const side = Math.ceil(Math.sqrt(count));
  const turn = (node: Node) => {
    const half = random.between(0, Math.PI);
    return node.setRotation([0, Math.sin(half), 0, Math.cos(half)]);
  };
  for (let at = 0; at < count; at++) {
    const [x, z] = [at % side, Math.floor(at / side)].map((cell) => (cell - side / 2) * spacing);
    const object = turn(document.createNode(`thing ${at}`)).setMesh(random.pick(meshes));
    const parent = turn(document.createNode("group")).setTranslation([x, at / 1e3, z]);
    if (at % 5 === 1) object.setScale([-1, 1.3, 0.8]);
    if (at % 50 === 2) parent.setScale([1.4, 1, 0.7]);
    if (at % 7 === 3) parent.setScale([0.9, 0.9, 0.9]);
    scene.addChild(parent.addChild(object.setExtras({ number: at })));
  }
  const offsets = document
    .createAccessor()
    .setType("VEC3")
    .setArray(Float32Array.of(0, 2, 0, 3, 2, 1));
  const batch = document
    .createExtension(EXTMeshGPUInstancing)
    .createInstancedMesh()
    .setAttribute("TRANSLATION", offsets);
  scene.addChild(
    turn(document.createNode("pair"))
      .setMesh(meshes[0])
      .setExtension("EXT_mesh_gpu_instancing", batch),
  );
  const light = document.createExtension(KHRLightsPunctual).createLight().setType("directional");
  scene.addChild(turn(document.createNode("sun")).setExtension("KHR_lights_punctual", light));
  document.getRoot().setDefaultScene(scene);
  return { document: extract.finish(), scene, write: (path: string) => io.write(path, document) };
}
