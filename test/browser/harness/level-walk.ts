// In the page: compares a streamed level with the same level loaded whole by stock Babylon.
import { Ray } from "@babylonjs/core/Culling/ray.js";
import { Matrix, Vector3 } from "@babylonjs/core/Maths/math.vector.js";
import { stream } from "../../../src/streaming/index.js";
import { Random } from "../../../src/util/random.js";

const PIXELS = 96;
/** How far the box of a placement may reach beyond that of one of its meshes. */
const SLACK = 8;

/** A mesh, or one of its thin instances. */
interface Drawn {
  mesh: any;
  matrix: Matrix;
  thin?: Matrix;
}

function drawnIn(scene: any): Drawn[] {
  return scene.meshes
    .filter((mesh: any) => mesh.isEnabled() && mesh.getTotalVertices() > 0 && mesh.name !== "probe")
    .flatMap((mesh: any) => {
      const matrix = mesh.computeWorldMatrix(true);
      if (!mesh.hasThinInstances) return [{ mesh, matrix }];
      const all: Matrix[] = mesh.thinInstanceGetWorldMatrices();
      return all.map((thin) => ({ mesh, thin, matrix: thin.multiply(matrix) }));
    });
}

/** The tufts of a meadow have one name, and stand at whole numbers. */
function keyOf({ mesh, matrix: { m } }: Drawn): string {
  return mesh.name === "meadow" ? `meadow ${Math.round(m[12])} ${Math.round(m[14])}` : mesh.name;
}

function lineOf(node: any): any[] {
  return node ? [node, ...lineOf(node.parent)] : [];
}

function factsOf({ mesh }: Drawn): string {
  const owner = /_primitive\d+$/.test(mesh.name) ? mesh.parent : mesh;
  const extras = owner.metadata?.gltf?.extras ?? {};
  return JSON.stringify([mesh.name, mesh.material.name, extras, mesh.getTotalIndices()]);
}

function isAt(a: Matrix, b: Matrix): boolean {
  return a.m.every((value, at) => Math.abs(value - b.m[at]) <= 1e-3 * Math.max(1, Math.abs(value)));
}

async function picture(scene: any, target: Vector3, radius: number): Promise<Uint8Array> {
  scene.activeCamera.target = target;
  Object.assign(scene.activeCamera, {
    alpha: 1,
    beta: 0.5,
    radius,
    minZ: radius / 10,
    maxZ: radius * 9,
  });
  scene.getEngine().setSize(PIXELS, PIXELS);
  await draw(scene);
  return scene.getEngine().readPixels(0, 0, PIXELS, PIXELS);
}

/** How many pixels show a model, and how many differ between the scenes. */
export async function comparePictures(scenes: any[], target: Vector3, radius: number) {
  const a = await picture(scenes[0], target, radius);
  const b = await picture(scenes[1], target, radius);
  let [drawn, different] = [0, 0];
  for (let at = 0; at < a.length; at += 4) {
    if (Math.abs(a[at] - 51) + Math.abs(a[at + 2] - 76) > 3) drawn++;
    if ([0, 1, 2].some((part) => Math.abs(a[at + part] - b[at + part]) > 4)) different++;
  }
  return { drawn, different };
}

/** Loads a level whole, streams all of it beside that, and lists what differs. */
export async function compareAll(folder: string, file: string, options = {}) {
  const [whole, streamed] = [createScene(), createScene()];
  const errors: string[] = [];
  await B.ImportMeshAsync(`${folder}/${file}`, whole);
  const level = stream(attach(options, streamed), `${folder}/split/placements.json`, {
    viewDistance: Infinity,
    onError: (error) => errors.push(String(error)),
  });
  await level.ready;
  for (const scene of [whole, streamed]) {
    for (const group of scene.animationGroups) group.reset().stop();
    await until(() => scene.isReady(true));
  }
  const [expected, left] = [drawnIn(whole), Map.groupBy(drawnIn(streamed), factsOf)];
  const missing = expected.filter((one) => {
    const alike = left.get(factsOf(one)) ?? [];
    const at = alike.findIndex(({ matrix }) => isAt(one.matrix, matrix));
    return at < 0 || !alike.splice(at, 1);
  });
  const namesIn = (scene: any) =>
    [...scene.meshes, ...scene.transformNodes, ...scene.lights, ...scene.materials].map(
      ({ name }) => name,
    );
  const names = new Set(namesIn(streamed));
  const { min, max } = whole.getWorldExtends();
  const outcome = {
    errors,
    missing: missing.map(factsOf),
    extra: [...left.values()].flat().map(factsOf),
    lostNames: namesIn(whole).filter((name) => !names.has(name) && name !== "__root__"),
    objects: expected.length,
    meshes: streamed.meshes.length,
    ...(await comparePictures(
      [whole, streamed],
      min.add(max).scale(0.5),
      Vector3.Distance(min, max),
    )),
  };
  whole.dispose();
  streamed.dispose();
  return outcome;
}

/** What a game might do to each mesh of its level, and to a material that it knows by name. */
function setUp(mesh: any) {
  mesh.checkCollisions = mesh.isPickable = mesh.name !== "meadow";
  if (mesh.name.includes("_collider")) mesh.isVisible = false;
}

function paint(material: any) {
  if (material.name === "Lava") material.albedoColor.set(0.1, 0.9, 0.9);
}

/** What a ray and a falling body meet. */
function touch(scene: any, from: Vector3): string {
  const test = (mesh: any) => mesh.isPickable && mesh.isEnabled();
  const { pickedMesh, distance } = scene.pickWithRay(new Ray(from, Vector3.Down()), test);
  const probe = new B.Mesh("probe", scene);
  let struck = "nothing";
  Object.assign(probe, {
    position: from.clone(),
    collisionResponse: false,
    collisionRetryCount: 1,
  });
  probe.computeWorldMatrix(true);
  probe.onCollideObservable.addOnce(({ name }: any) => (struck = name));
  probe.moveWithCollisions(new Vector3(0, -60, 0));
  probe.dispose();
  return `${pickedMesh?.name ?? "nothing"}|${struck}|${distance}`;
}

let pairs: any[][] | undefined;

/** Walks a level with teleports and changes of zone and view, and compares it at each stop. */
export async function walkLevel(seed: number, side: number, zones: string[]) {
  // Shaders are compiled once, and the pauses after a failure are cut short.
  B.Effect.PersistentMode = true;
  B.Tools.DefaultRetryStrategy = () => -1;
  const online = setInterval(() => dispatchEvent(new Event("online")), 15);
  pairs ??= [false, true].map((useRightHandedSystem) => {
    const scenes = [0, 1].map(() => Object.assign(createScene(), { useRightHandedSystem }));
    return [...scenes, attach({ gpuBudget: "64kB", diskBudget: 0 }, scenes[1])];
  });
  const random = new Random(seed);
  const [whole, streamed, cache] = pairs[+(seed % 4 === 0)];
  const problems: string[] = [];
  const totals = { objects: 0, hits: 0, pixels: 0, failures: 0 };
  const container = await B.LoadAssetContainerAsync(`${seed}/whole.glb`, whole);
  container.addAllToScene();
  container.materials.forEach(paint);
  const all = drawnIn(whole).map((one) => {
    const box = one.mesh.getBoundingInfo().boundingBox;
    const at = one.matrix.getTranslation();
    const zone = lineOf(one.mesh)
      .map(({ metadata }) => metadata?.gltf?.extras?.zone)
      .find(Boolean);
    return {
      ...one,
      zone,
      min: one.thin ? at : box.minimumWorld,
      max: one.thin ? at : box.maximumWorld,
    };
  });
  let [player, zone] = [Vector3.Zero(), zones[0]];
  cache.setContext({ zone, position: player.asArray() });
  const level = stream(cache, `${seed}/split/placements.json`, {
    viewDistance: 20,
    instances: seed % 7 !== 0,
    onModel: ({ materials }) => materials.forEach(paint),
    onSpawn: ({ meshes }) => meshes.forEach(setUp),
    onError: (error: any) =>
      /^(http|network)$/.test(error.code) ? totals.failures++ : problems.push(error.stack),
  });
  level.ready.catch(() => totals.failures++);

  async function compare(stop: number) {
    const note = (problem: string) => problems.push(`seed ${seed}, stop ${stop}: ${problem}`);
    const shown = Map.groupBy(drawnIn(streamed), keyOf);
    const present = all.filter((one) => {
      const [twin, second] = shown.get(keyOf(one)) ?? [];
      const isInZone = (one.zone ?? zone) === zone;
      const distance = Vector3.Distance(player, Vector3.Clamp(player, one.min, one.max));
      shown.delete(keyOf(one));
      if (!twin && isInZone && distance < 0.99 * level.viewDistance)
        note(`${keyOf(one)} is missing`);
      if (!twin) return false;
      const isFar = !one.thin && distance > 1.1 * level.viewDistance + SLACK;
      if (second || !isInZone || isFar) note(`${keyOf(one)} should not be there`);
      if (factsOf(one) !== factsOf(twin)) note(`${factsOf(one)} became ${factsOf(twin)}`);
      if (!isAt(one.matrix, twin.matrix)) note(`${keyOf(one)} has moved`);
      return true;
    });
    for (const key of shown.keys()) note(`${key} is not in the level`);
    // The whole level is cut down to the same objects.
    for (const { mesh } of all) mesh.isVisible = mesh.isPickable = mesh.checkCollisions = false;
    for (const [mesh, parts] of Map.groupBy(present, (one) => one.mesh)) {
      setUp(Object.assign(mesh, { isVisible: true }));
      const matrices = parts.flatMap(({ thin }) => [...(thin?.m ?? [])]);
      if (parts[0].thin) mesh.thinInstanceSetBuffer("matrix", Float32Array.from(matrices));
    }
    const aims = [0, 1, 2, 3].map(() => random.pick(present.length > 0 ? present : all));
    for (const { x, z } of [
      Vector3.Zero(),
      ...[...aims, all[0]].map(({ matrix }) => matrix.getTranslation()),
    ]) {
      const from = new Vector3(x + random.between(-0.6, 0.6), 30, z + random.between(-0.6, 0.6));
      const [a, b] = [whole, streamed].map((scene) => touch(scene, from).split("|"));
      if (a[0] !== b[0] || a[1] !== b[1] || Math.abs(+a[2] - +b[2]) > 0.01)
        note(`met ${b.join()}, not ${a.join()}`);
      if (a[0] !== "nothing" && a[1] !== "nothing") totals.hits++;
    }
    const { drawn, different } = await comparePictures(
      [whole, streamed],
      player,
      2 * level.viewDistance,
    );
    // Rounding moves a few pixels at edges.
    if (different > 3 + drawn / 100) note(`${different} of ${drawn} pixels differ`);
    totals.objects += present.length;
    totals.pixels += drawn;
  }

  for (let stop = 0; stop < 4; stop++) {
    for (let moves = random.pick([1, 1, 3]); moves > 0; moves--) {
      const reach = random.pick([4, side / 2]);
      const step = new Vector3(random.between(-reach, reach), 0, random.between(-reach, reach));
      player = reach > 4 ? step : player.add(step);
      zone = random.pick([zone, zone, ...zones]);
      cache.setContext({ zone, position: player.asArray() });
      if (random.chance(0.2)) level.viewDistance = random.between(10, 45);
      await sleep(random.pick([0, 5]));
    }
    const deadline = performance.now() + 20_000;
    await until(() =>
      level.settled().then(
        () => true,
        () => false,
      ),
    );
    await until(() => level.progress.fraction === 1 || performance.now() > deadline);
    await level.settled();
    await compare(stop);
  }
  level.dispose();
  container.dispose();
  clearInterval(online);
  await sleep();
  const left = ["meshes", "transformNodes", "materials", "geometries"].flatMap(
    (list) => streamed[list],
  );
  const leaked =
    left.filter(({ name }) => name !== "default material").length + cache.stats().gpu.pinnedBytes;
  if (leaked > 0) problems.push(`seed ${seed} left ${leaked} objects or pinned bytes`);
  return { problems, ...totals };
}
