/** What every kind of game does, with its own build of Babylon and of the package. */
globalThis.play = async ({ Engine, Scene, ImportMeshAsync, QuestCache, record }) => {
  const engine = new Engine(document.querySelector("canvas"));
  const scene = new Scene(engine);
  const cache = QuestCache.attach(scene);
  const recording = record?.(cache);
  await ImportMeshAsync("triangle.gltf", scene);
  const { meshes } = await ImportMeshAsync("triangle.gltf", scene);
  await cache.ready;
  await cache.settled();
  return {
    ...cache.stats(),
    vertices: meshes.at(-1).getTotalVertices(),
    isolated: crossOriginIsolated,
    trace: await (await recording?.export())?.text(),
  };
};
