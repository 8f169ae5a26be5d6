// Compares a packed model, once it is complete, with stock Babylon's load of its original.

const POSED_AT = [0, 0.37, 0.81, 1];
let stock: any;

const pathOf = (node: any): string => (node ? `${pathOf(node.parent)}/${node.name}` : "");
const nodesOf = (copy: any): any[] => [...copy.meshes, ...copy.transformNodes];

function objectsOf(copy: any) {
  return {
    nodes: nodesOf(copy).map((node) => [pathOf(node), node.metadata, node.getClassName()]),
    meshes: copy.meshes.map((mesh: any) => [
      mesh.getTotalVertices(),
      mesh.getTotalIndices(),
      mesh.morphTargetManager?.numTargets,
      mesh.material?.name,
      mesh.material?.getActiveTextures().map((one: any) => [one.name, one.getSize()]),
    ]),
    bones: copy.skeletons.map(({ bones }: any) => bones.map(pathOf)),
    clips: copy.animationGroups.map(({ name, from, to, targetedAnimations }: any) => [
      [name, from, to].join(),
      targetedAnimations
        .map(({ target, animation }: any) => [
          target.name,
          animation.targetProperty,
          animation.getKeys().length,
        ])
        .join(),
    ]),
  };
}

/** Where every node stands at a few moments of every clip. */
function posesOf(copy: any): number[] {
  const nodes = nodesOf(copy);
  for (const group of copy.animationGroups) group.stop();
  return copy.animationGroups.flatMap((group: any) => {
    group.start().pause();
    const poses = POSED_AT.flatMap((share) => {
      group.goToFrame(group.from + share * (group.to - group.from));
      return nodes.flatMap((node) => node.computeWorldMatrix(true).getTranslation().asArray());
    });
    group.stop();
    return poses;
  });
}

/** `pose` is in scene units, and `pixel` a root mean square in steps of 255. */
export async function compareComplete(url: string) {
  stock ??= createWorld();
  const copies = await Promise.all([stock.load(url), load(url)]);
  await cache.complete(url);
  const [expected, actual] = copies.map(objectsOf);
  const poses = copies.map(posesOf);
  const { min, max } = stock.scene.getWorldExtends((mesh: any) => mesh.subMeshes?.length);
  const pictures = [];
  for (const own of [stock.scene, scene]) {
    own.cameras[0].setTarget(min.add(max).scale(0.5), false, false, true);
    own.cameras[0].radius = max.subtract(min).length();
    pictures.push((await pixels(own)).split(",").map(Number));
  }
  copies.forEach(discard);
  const [before, after] = pictures;
  const squares = before.reduce(
    (sum: number, value: number, at: number) => sum + (value - after[at]) ** 2,
    0,
  );
  return {
    objects: differences(expected, actual, url).slice(0, 5),
    pose: poses[0].reduce((most, value, at) => Math.max(most, Math.abs(value - poses[1][at])), 0),
    pixel: Math.sqrt(squares / before.length),
    isBlank: before.every((value: number, at: number) => value === before[at % 4]),
  };
}
