import { Matrix, Quaternion, Vector3 } from "@babylonjs/core/Maths/math.vector.js";
import { Document, NodeIO } from "@gltf-transform/core";
import type { Accessor, GLTF, Node, TypedArray } from "@gltf-transform/core";
import type { Clip } from "../game/thing.js";
import { paintTexture } from "./paint.js";
import type { Bone, Sculpture, Swing } from "./sculpture.js";

export interface Glb {
  readonly bytes: Uint8Array;
  readonly gpuBytes: number;
  readonly radius: number;
  readonly height: number;
}

const CLIP_SECONDS: Record<Clip, number> = { idle: 3, walk: 0.6, attack: 0.5, ride: 0.6 };
const KEYS = 8;
const AXES = { x: new Vector3(1, 0, 0), y: new Vector3(0, 1, 0), z: new Vector3(0, 0, 1) };
/** Faces darken towards the ground up to this height, which stands in for ambient occlusion. */
const SHADED_METRES = 1.2;

/** One mesh, one material and one texture. It has no normals, which in glTF means flat shading. */
export async function writeGlb(
  name: string,
  { faces, bones }: Sculpture,
  tileSize: number,
): Promise<Glb> {
  const texture = paintTexture([...new Set(faces.map((face) => face.paint))], tileSize);
  const corners = faces.flatMap((face) => face.corners.map((corner) => ({ ...corner, face })));
  const indices: number[] = [];
  let first = 0;
  for (const { corners: polygon } of faces) {
    for (let next = 2; next < polygon.length; next++)
      indices.push(first, first + next - 1, first + next);
    first += polygon.length;
  }
  const document = new Document();
  document.createBuffer();
  const primitive = document.createPrimitive();
  const attribute = (semantic: string, type: GLTF.AccessorType, values: TypedArray): Accessor => {
    const accessor = store(document, type, values);
    primitive.setAttribute(semantic, accessor);
    return accessor;
  };
  attribute("POSITION", "VEC3", new Float32Array(corners.flatMap(({ at }) => at.asArray())));
  const uvs = corners.flatMap(({ face, uv }) => texture.locate(face.paint, uv));
  attribute(
    "TEXCOORD_0",
    "VEC2",
    Uint16Array.from(uvs, (uv) => uv * 0xffff),
  ).setNormalized(true);
  const shades = corners.flatMap(({ at, face }) => {
    const shade = 255 * face.shade * Math.min(1, 0.6 + (0.4 * Math.abs(at.y)) / SHADED_METRES);
    return [shade, shade, shade, 255];
  });
  attribute("COLOR_0", "VEC4", new Uint8Array(shades)).setNormalized(true);
  if (bones.length > 0) {
    attribute(
      "JOINTS_0",
      "VEC4",
      new Uint8Array(corners.flatMap(({ face }) => [face.bone, 0, 0, 0])),
    );
    attribute(
      "WEIGHTS_0",
      "VEC4",
      new Uint8Array(corners.flatMap(() => [255, 0, 0, 0])),
    ).setNormalized(true);
  }
  const IndexArray = corners.length < 0xffff ? Uint16Array : Uint32Array;
  primitive.setIndices(store(document, "SCALAR", new IndexArray(indices)));
  const geometryBytes = document
    .getRoot()
    .listAccessors()
    .reduce((sum, accessor) => sum + accessor.getByteLength(), 0);

  const image = document.createTexture(name).setImage(texture.png).setMimeType("image/png");
  primitive.setMaterial(
    document.createMaterial(name).setBaseColorTexture(image).setMetallicFactor(0),
  );
  const node = document.createNode(name).setMesh(document.createMesh(name).addPrimitive(primitive));
  const scene = document.createScene().addChild(node);
  if (bones.length > 0) scene.addChild(rig(document, node, bones));
  document.getRoot().setDefaultScene(scene);

  const furthest = (measure: (at: Vector3) => number): number =>
    Number(corners.reduce((most, { at }) => Math.max(most, measure(at)), 0).toFixed(2));
  return {
    bytes: await new NodeIO().writeBinary(document),
    gpuBytes: geometryBytes + Math.round((texture.width * texture.height * 4 * 4) / 3),
    radius: furthest(({ x, z }) => Math.hypot(x, z)),
    height: furthest(({ y }) => y),
  };
}

function store(document: Document, type: GLTF.AccessorType, values: TypedArray): Accessor {
  return document.createAccessor().setType(type).setArray(values);
}

/** Adds the skin and its clips, and returns the root joint. */
function rig(document: Document, mesh: Node, bones: readonly Bone[]): Node {
  const skin = document.createSkin();
  const joints = bones.map(({ name }) => document.createNode(name));
  bones.forEach(({ parent, pivot }, index) => {
    const offset = parent === undefined ? pivot : pivot.subtract(bones[parent].pivot);
    skin.addJoint(joints[index].setTranslation(offset.asArray()));
    if (parent !== undefined) joints[parent].addChild(joints[index]);
  });
  const unbind = bones.flatMap(({ pivot }) => [
    ...Matrix.Translation(...pivot.negate().asArray()).asArray(),
  ]);
  mesh.setSkin(skin.setInverseBindMatrices(store(document, "MAT4", new Float32Array(unbind))));

  const moments = Array.from({ length: KEYS + 1 }, (_, key) => key / KEYS);
  for (const [clip, seconds] of Object.entries(CLIP_SECONDS) as [Clip, number][]) {
    if (!bones.some(({ motion }) => motion[clip])) continue;
    const animation = document.createAnimation(clip);
    const input = store(
      document,
      "SCALAR",
      Float32Array.from(moments, (moment) => moment * seconds),
    );
    bones.forEach(({ motion }, index) => {
      // A bone that moves in any clip is keyed in all, or it would keep the last clip's pose.
      if (Object.keys(motion).length === 0) return;
      const turns = moments.flatMap((moment) => turnAt(motion[clip] ?? {}, moment));
      const sampler = document
        .createAnimationSampler()
        .setInput(input)
        .setOutput(store(document, "VEC4", new Float32Array(turns)));
      const channel = document
        .createAnimationChannel()
        .setTargetNode(joints[index])
        .setTargetPath("rotation");
      animation.addSampler(sampler).addChannel(channel.setSampler(sampler));
    });
  }
  return joints[0];
}

function turnAt(
  { axis = "x", rest = 0, swing = 0, phase = 0, spin }: Swing,
  moment: number,
): number[] {
  const cycle = 2 * Math.PI * (moment + phase);
  return Quaternion.RotationAxis(
    AXES[axis].clone(),
    spin ? cycle : rest + swing * Math.sin(cycle),
  ).asArray();
}
