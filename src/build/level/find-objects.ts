import { MathUtils, type Document, type mat4, type Mesh, type Node } from "@gltf-transform/core";
import type { Scene, vec3, vec4 } from "@gltf-transform/core";
import type { InstancedMesh } from "@gltf-transform/extensions";

const INSTANCING = "EXT_mesh_gpu_instancing";

export interface Transform {
  readonly translation: vec3;
  readonly rotation: vec4;
  readonly scale: vec3;
}

interface Labels {
  readonly zone?: string;
  readonly group?: string;
}

/** One thing that stands in a level. */
export interface LevelObject {
  readonly node: Node;
  /** The `zone` and `group` extras of the node, or else of its nearest parent that has them. */
  readonly labels: Labels;
  /** A mesh, or the name of a file. */
  readonly model: Mesh | string;
  /** From the outermost parent to the object itself. */
  readonly chain: readonly Transform[];
}

/** Takes out of the scene whatever can stand alone, and leaves the rest in it. */
export function takeObjects(document: Document, scene: Scene): LevelObject[] {
  const root = document.getRoot();
  const channels = root.listAnimations().flatMap((animation) => animation.listChannels());
  const moving = new Set([
    ...channels.map((channel) => channel.getTargetNode()),
    ...root.listSkins().flatMap((skin) => skin.listJoints()),
  ]);
  const objects: LevelObject[] = [];

  /** True if anything of the node stays. */
  function visit(node: Node, parents: readonly Transform[], inherited: Labels): boolean {
    const extensions = node.listExtensions().map(({ extensionName }) => extensionName);
    // Another extension, such as visibility, may apply to all that is below the node.
    const isPlain = extensions.every(
      (name) => name === INSTANCING || name === "KHR_lights_punctual",
    );
    if (moving.has(node) || !isPlain) return true;
    const chain = [...parents, transformOf(node)];
    const labels = { ...inherited, ...labelsOf(node) };
    const model = modelOf(node);
    if (model) {
      for (const instance of instancesOf(node) ?? [undefined]) {
        objects.push({ node, labels, model, chain: instance ? [...chain, instance] : chain });
      }
      node.setMesh(null).setExtension(INSTANCING, null);
    }
    const isMarker = !model && node.listChildren().length === 0;
    for (const child of node.listChildren())
      if (!visit(child, chain, labels)) node.removeChild(child);
    const hasOwn = node.getMesh() || node.getCamera() || node.listExtensions().length > 0;
    const hasData =
      !model && Object.keys(node.getExtras()).some((key) => !/^(zone|group)$/.test(key));
    return !!hasOwn || hasData || isMarker || node.listChildren().length > 0;
  }

  for (const node of scene.listChildren()) if (!visit(node, [], {})) scene.removeChild(node);
  return objects;
}

function labelsOf(node: Node): Labels {
  const { zone, group } = node.getExtras();
  const given = Object.entries({ zone, group }).filter(([, text]) =>
    /string|number/.test(typeof text),
  );
  return Object.fromEntries(
    given.map(([label, text]) => [label, String(text)]).filter(([, text]) => text),
  );
}

function modelOf(node: Node): Mesh | string | undefined {
  const { model } = node.getExtras();
  if (typeof model === "string" && /\.(glb|gltf)($|[?#])/i.test(model)) return model;
  const mesh = node.getMesh();
  const hasVariants = mesh?.listPrimitives().some((part) => part.listExtensions().length > 0);
  const instanced = node.getExtension<InstancedMesh>(INSTANCING)?.listSemantics() ?? [];
  const hasColours = instanced.some((semantic) => semantic.includes("COLOR"));
  const isPosed = node.getSkin() || node.getWeights().length > 0;
  return mesh && !hasVariants && !hasColours && !isPosed ? mesh : undefined;
}

function transformOf(node: Node): Transform {
  return {
    translation: node.getTranslation(),
    rotation: node.getRotation(),
    scale: node.getScale(),
  };
}

function instancesOf(node: Node): Transform[] | undefined {
  const batch = node.getExtension<InstancedMesh>(INSTANCING);
  if (!batch) return undefined;
  const read = <T extends number[]>(semantic: string, index: number, identity: T): T =>
    batch.getAttribute(semantic)?.getElement(index, identity) ?? identity;
  return Array.from({ length: batch.listAttributes()[0]?.getCount() ?? 0 }, (_, index) => ({
    translation: read<vec3>("TRANSLATION", index, [0, 0, 0]),
    rotation: read<vec4>("ROTATION", index, [0, 0, 0, 1]),
    scale: read<vec3>("SCALE", index, [1, 1, 1]),
  }));
}

/** The chain as one transform. `isExact` is false if it shears, or is flat, which none can say. */
export function flatten(chain: readonly Transform[]): Transform & { readonly isExact: boolean } {
  if (chain.length === 1) return { ...chain[0], isExact: true };
  const matrix = chain.map(matrixOf).reduce(multiply);
  const whole: Transform = { translation: [0, 0, 0], rotation: [0, 0, 0, 1], scale: [1, 1, 1] };
  MathUtils.decompose(matrix, whole.translation, whole.rotation, whole.scale);
  const tolerance = 1e-5 * Math.max(...whole.scale.map(Math.abs));
  const isExact = matrixOf(whole).every((value, at) => Math.abs(value - matrix[at]) <= tolerance);
  return { ...whole, isExact };
}

export function matrixOf({ translation, rotation, scale }: Transform): mat4 {
  return MathUtils.compose(translation, rotation, scale, [] as unknown as mat4);
}

export function multiply(a: mat4, b: mat4): mat4 {
  const product = (at: number): number =>
    [0, 1, 2, 3].reduce((sum, step) => sum + a[4 * step + (at % 4)] * b[at - (at % 4) + step], 0);
  return a.map((_, at) => product(at)) as mat4;
}
