import { getBounds, type Document, type Mesh, type Node, type Scene } from "@gltf-transform/core";
import type { Bounds, Placement } from "../../streaming/index.js";
import { Extract } from "./extract.js";
import { flatten, matrixOf, multiply, takeObjects } from "./find-objects.js";
import type { LevelObject, Transform } from "./find-objects.js";
import { mergeEqual } from "./merge-equal.js";

export interface SplitLevel {
  /** By file name. */
  readonly models: ReadonlyMap<string, Document>;
  readonly placements: readonly Placement[];
}

interface Model {
  readonly model: string;
  readonly bounds?: Bounds | undefined;
}

const WINDOWS_DEVICE = /^(con|prn|aux|nul|com\d|lpt\d)$/;

/** `reserved` are file names that must not be given to a model. It takes the document apart. */
export function splitLevel(
  source: Document,
  scene: Scene,
  reserved: readonly string[],
  warn: (message: string) => void,
): SplitLevel {
  mergeEqual(source);
  const objects = takeObjects(source, scene);
  const models = new Map<string, Document>();
  const referenced = objects.flatMap(({ model }) => (typeof model === "string" ? model : []));
  const taken = new Set(
    [...reserved, ...referenced].map((name) => name.toLowerCase().replace(/^\.\//, "")),
  );
  const byMesh = new Map<Mesh, Map<string, Model>>();

  function addModel(name: string, extract: Extract, content: Scene): Model {
    const stem = stemOf(name);
    let model = `${stem}.glb`;
    for (let count = 2; taken.has(model); count++) model = `${stem}-${count}.glb`;
    taken.add(model);
    extract.document.getRoot().setDefaultScene(content);
    models.set(model, extract.finish());
    return { model, bounds: boundsOf(content) };
  }

  /** `inner` is what of the object's transform the model itself has to hold. */
  function modelFor(mesh: Mesh, node: Node, inner: readonly Transform[]): Model {
    const shapes = byMesh.get(mesh) ?? new Map<string, Model>();
    const shape = inner.length > 0 ? inner.map(matrixOf).reduce(multiply).map(rounded).join() : "";
    let model = shapes.get(shape);
    if (model) return model;
    const extract = new Extract(source);
    const { document } = extract;
    const name = mesh.getName() || node.getName();
    const outermost = inner.reduceRight(
      (child, { translation, rotation, scale }) =>
        document
          .createNode()
          .setTranslation(translation)
          .setRotation(rotation)
          .setScale(scale)
          .addChild(child),
      document.createNode(name).setMesh(extract.take(mesh)),
    );
    model = addModel(name, extract, document.createScene().addChild(outermost));
    byMesh.set(mesh, shapes.set(shape, model));
    return model;
  }

  function place({ node, labels, model, chain }: LevelObject): Placement {
    const { isExact, ...whole } = flatten(chain);
    const extras = node.getExtras();
    const about = {
      ...labels,
      name: node.getName() || undefined,
      data: Object.keys(extras).length > 0 ? extras : undefined,
    };
    if (typeof model === "string") {
      if (!isExact)
        warn(
          `${JSON.stringify(node.getName())} is sheared by its parents, which a placement cannot be.`,
        );
      return {
        model,
        ...leftHanded(whole.rotation.some(Number.isNaN) ? moveTo(whole) : whole),
        ...about,
      };
    }
    const inner = isExact ? [] : [moveTo(whole, -1), ...chain];
    const { model: file, bounds } = modelFor(model, node, inner);
    return { model: file, ...leftHanded(isExact ? whole : moveTo(whole)), ...about, bounds };
  }

  const placements = objects.map(place);
  if (scene.listChildren().length > 0) {
    const extract = new Extract(source);
    const content = extract.take(scene);
    for (const animation of source.getRoot().listAnimations()) extract.take(animation);
    const { model } = addModel("always", extract, content);
    placements.unshift({
      model,
      position: [0, 0, 0],
      name: scene.getName() || undefined,
      always: true,
    });
  }
  return { models, placements };
}

/** A name from a level is only text: nothing of a path is left in this. */
function stemOf(name: string): string {
  const words = name
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .toLowerCase()
    .match(/[a-z\d_]+/g) ?? ["model"];
  const stem = words.join("-").slice(0, 60);
  return WINDOWS_DEVICE.test(stem) ? `${stem}-model` : stem;
}

function moveTo({ translation: [x, y, z] }: Transform, sign = 1): Transform {
  return { translation: [sign * x, sign * y, sign * z], rotation: [0, 0, 0, 1], scale: [1, 1, 1] };
}

/** Babylon's world is glTF's with x negated. */
function leftHanded(transform: Transform): Pick<Placement, "position" | "rotation" | "scale"> {
  const [[x, y, z], [qx, qy, qz, qw]] = [transform.translation, transform.rotation];
  const length = Math.hypot(qx, qy, qz, qw) || 1;
  return {
    position: [-x, y, z].map(rounded),
    rotation: [qx, -qy, -qz, qw].map((part) => rounded(part / length)),
    scale: transform.scale.map(rounded),
  };
}

function boundsOf(scene: Scene): Bounds | undefined {
  const { min, max } = getBounds(scene);
  if (![...min, ...max].every(Number.isFinite)) return undefined;
  const short = (values: number[]): number[] => values.map((value) => Number(value.toPrecision(4)));
  return { min: short([-max[0], min[1], min[2]]), max: short([-min[0], max[1], max[2]]) };
}

/** Nine digits hold all of a float32. */
function rounded(value: number): number {
  return Math.abs(value) < 1e-9 ? 0 : Number(value.toPrecision(9));
}
