import { Random } from "../../../src/util/random.js";
import { Model } from "./models.js";

export const SIDE = 80;
export const ZONES = ["vale", "cave"];

/** A level's JSON to fill in, with solids whose slanted faces show wrong normals. */
export class LevelBuilder extends Model {
  constructor(materials = ["stone"]) {
    super("level");
    Object.assign(this.json, { scenes: [{ nodes: [] }], nodes: [], meshes: [] });
    this.json.materials = materials.map((name, at) => ({
      name,
      pbrMetallicRoughness: {
        baseColorFactor: [0.8, 0.3 + 0.2 * (at >> 1), 0.4, 1],
        metallicFactor: 0,
        ...(at === 2 && { baseColorTexture: { index: 0 } }),
      },
    }));
  }

  /** An octahedron for each material, one above the other. */
  mesh(materials = [0], radius = 1): number {
    const primitives = materials.map((material, storey) => {
      const [positions, normals]: number[][] = [[], []];
      for (let face = 0; face < 8; face++) {
        const signs = [1, 2, 4].map((bit) => (face & bit ? -1 : 1));
        for (const axis of signs[0] * signs[1] * signs[2] > 0 ? [0, 1, 2] : [0, 2, 1]) {
          const corner = signs.map((sign, at) => (at === axis ? sign * radius : 0));
          positions.push(corner[0], corner[1] + storey, corner[2]);
          normals.push(...signs.map((sign) => sign / Math.sqrt(3)));
        }
      }
      const min = [-radius, storey - radius, -radius];
      const max = [radius, storey + radius, radius];
      const attributes = {
        POSITION: this.accessor("VEC3", positions, { min, max }),
        NORMAL: this.accessor("VEC3", normals),
        TEXCOORD_0: this.accessor("VEC2", Array(48).fill(0.2)),
      };
      return { attributes, material };
    });
    return this.json.meshes.push({ name: "Cube", primitives }) - 1;
  }

  node(node: object, parent?: number): number {
    const index = this.json.nodes.push(node) - 1;
    if (parent === undefined) this.json.scenes[0].nodes.push(index);
    else (this.json.nodes[parent].children ??= []).push(index);
    return index;
  }

  extension(name: string, value: object) {
    this.json.extensionsUsed = [...new Set([...(this.json.extensionsUsed ?? []), name])];
    return { extensions: { [name]: value } };
  }
}

/** Shared, equal and layered meshes that are nested, mirrored and sheared, with zones and grass. */
export function randomLevel(seed: number): Buffer {
  const random = new Random(seed);

  const whole = (least: number, most: number) => Math.floor(random.between(least, most + 1));
  // The first two differ only in name.
  const level = new LevelBuilder(["Water", "Lava", "stone", "moss"]);
  const meshes = Array.from({ length: whole(2, 6) }, () =>
    level.mesh(
      random.chance(0.3) ? [whole(0, 3), whole(0, 3)] : [whole(0, 3)],
      random.pick([1.5, 2]),
    ),
  );
  // Stock Babylon lights a stretched instance wrongly unless the mesh's first node is stretched too.
  const stretched = meshes.filter(() => random.chance(0.35));
  const pose = (reach: number, mesh = -1) => {
    const turn = [0, 1, 2, 3].map(() => random.between(-1, 1));
    return {
      translation: [reach, 1, reach].map((most) => random.between(-most, most)),
      rotation: turn.map((part) => part / Math.hypot(...turn)),
      scale: stretched.includes(mesh)
        ? [1.6, 0.5, 1]
        : random.pick([
            [1, 1, 1],
            [1, 1, 1],
            [1.3, 1.3, 1.3],
            [-1, 1, 1],
          ]),
    };
  };
  const zone = () => (random.chance(0.25) ? { zone: random.pick(ZONES) } : {});
  const groups = ZONES.map((_, at) => level.node({ name: `district${at}`, extras: zone() }));
  const objects: number[] = [];
  for (let at = whole(10, 40); at > 0; at--) {
    const isNested = objects.length > 0 && random.chance(0.15);
    const parent = isNested ? random.pick(objects) : random.pick([undefined, ...groups]);
    const isSheared = isNested && stretched.includes(level.json.nodes[parent!].mesh);
    const mesh = random.pick(isSheared ? stretched : meshes);
    const node = {
      ...(random.chance(0.9) && { name: `thing${at}${random.chance(0.2) ? "_collider" : ""}` }),
      mesh,
      ...pose(isNested ? 4 : SIDE / 2, mesh),
      ...(random.chance(0.5) && { extras: { number: at, ...zone() } }),
    };
    const index = level.node(node, parent);
    if (!isNested) objects.push(index);
  }
  if (random.chance(0.4)) {
    const side = random.pick([2, 6, 24]);
    const offsets = Array.from({ length: side * side }, (_, at) =>
      [at % side, 0, Math.floor(at / side)].map((cell) => 3 * (cell - side / 2)).with(1, -6),
    );
    const attributes = { TRANSLATION: level.accessor("VEC3", offsets.flat()) };
    const instancing = level.extension("EXT_mesh_gpu_instancing", { attributes });
    level.node({ name: "meadow", mesh: level.mesh([3], 0.7), ...instancing });
  }
  if (random.chance(0.3)) {
    const lights = [{ type: "directional", intensity: 2 }];
    Object.assign(level.json, level.extension("KHR_lights_punctual", { lights }));
    const { rotation } = pose(0);
    level.node({ name: "sun", rotation, ...level.extension("KHR_lights_punctual", { light: 0 }) });
  }
  return level.glb();
}
