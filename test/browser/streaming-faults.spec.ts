import { distinctModels, Model } from "./harness/models.js";
import type { Handler, TestServer } from "./harness/server.js";
import { expect, test } from "./harness/streaming.js";

declare let level: any;

const TOWN = JSON.stringify([
  { model: "1.glb", position: [0, 0, 0], always: true },
  ...Array.from({ length: 40 }, (_, x) => ({ model: `${x % 3}.glb`, position: [x, 0, 0] })),
]);

test.beforeEach(async ({ server, open }) => {
  server.put({
    ...distinctModels(4),
    "town.json": TOWN,
    "rigged.glb": new Model("rigged").rig().glb(),
  });
  await open();
});

function failOnce(server: TestServer, path: string, fault: Handler) {
  server.faults.set(path, (response, request) => {
    server.faults.delete(path);
    fault(response, request);
  });
}

test("a level that opens while the network is down fills in by itself, and only once", async ({
  page,
  server,
}) => {
  server.down = true;
  const offline = await page.evaluate(async (town) => {
    B.Tools.DefaultRetryStrategy = () => -1;
    attach();
    const errors: string[] = [];
    const { stream } = modules.streaming;
    const levels = [
      stream(cache, JSON.parse(town), { onError: ({ code }: any) => errors.push(code) }),
      stream(cache, "town.json"),
    ];
    await Promise.all([levels[0].ready, failure(levels[1].ready)]);
    // The game tries again by itself, and forgets its first try.
    levels.push(stream(cache, "town.json"));
    const { code } = await failure(levels[2].ready);
    Object.assign(window, { level: levels });
    return [errors, code, levels[0].progress];
  }, TOWN);
  expect(offline).toEqual([
    Array(3).fill("network"),
    "network",
    { inView: 41, spawned: 0, fraction: 0 },
  ]);
  server.down = false;
  await expect
    .poll(() => page.evaluate(() => level.map(({ spawned }: any) => spawned.length)), {
      timeout: 30_000,
    })
    .toEqual([41, 0, 41]);
});

test("ready waits out one 503, and a missing model is asked for rarely until it is there", async ({
  page,
  server,
}) => {
  for (const path of ["/town.json", "/1.glb"])
    failOnce(server, path, (response) => response.writeHead(503).end());
  const first = await page.evaluate(async () => {
    const errors: string[] = [];
    const town = modules.streaming.stream(attach(), "town.json", {
      onError: ({ code }: any) => errors.push(code),
    });
    Object.assign(window, { level: town });
    await level.ready;
    const spawned = level.spawned.length;
    level.add({ model: "late.glb", position: [0, 0, 0] });
    for (let times = 0; times < 5; times++) await level.settled();
    return [spawned, errors];
  });
  expect(first).toEqual([41, ["http", "http"]]);
  expect(server.take().filter((line) => line.includes("late")).length).toBeLessThan(3);
  server.put({ "late.glb": new Model("late").glb() });
  const spawned = await page.evaluate(async () => {
    dispatchEvent(new Event("online"));
    await until(() => level.progress.fraction === 1);
    return level.spawned.length;
  });
  expect(spawned).toBe(42);
});

test("a ride through 200 copies of a slow model is one download, which a teleport gives up", async ({
  page,
  server,
}) => {
  const held: (() => void)[] = [];
  let dropped = 0;
  const bodies: Record<string, Buffer> = {
    ...distinctModels(3),
    "rigged.glb": new Model("rigged").rig().glb(),
  };
  for (const name of ["0.glb", "rigged.glb", "1.glb"]) {
    server.faults.set(`/${name}`, (response) => {
      held.push(() => response.end(bodies[name]));
      response.on("close", () => (dropped += +!response.writableEnded));
    });
  }
  await page.exposeFunction("asked", () => held.length);
  await page.evaluate(async () => {
    const { stream, row, range } = modules.streaming;
    attach().setContext({ position: [0, 0, 0] });
    // The copies stand so far apart that at times none is in view.
    const placements = ["0.glb", "rigged.glb"].flatMap((model) => row(model, range(200, 30)));
    placements.push(...row("1.glb", [-500]), ...row("2.glb", [-900]));
    Object.assign(window, { level: stream(cache, placements, { viewDistance: 10 }) });
    await until(async () => (await (window as any).asked()) === 2);
    for (const x of range(399, 15)) {
      cache.setContext({ position: [x, 0, 0] });
      scene.onBeforeRenderObservable.notifyObservers(scene);
      if (x % 300 === 0) await sleep();
    }
  });
  for (const answer of held.splice(0)) answer();
  const names = await page.evaluate(async () => {
    await level.settled();
    const names = level.spawned.map(({ root }: any) => root.name);
    cache.setContext({ position: [-500, 0, 0] });
    await until((window as any).asked);
    cache.setContext({ position: [-900, 0, 0] });
    await level.settled();
    return names;
  });
  expect(names).toEqual(["5970", "5970"]);
  expect(server.take()).toEqual([
    "200 /2.glb",
    "fault /0.glb",
    "fault /1.glb",
    "fault /rigged.glb",
  ]);
  await expect.poll(() => dropped).toBe(1);
});

test("settled sees a new view distance, and a teleport of the followed node or the camera", async ({
  page,
}) => {
  const outcome = await page.evaluate(async () => {
    const { stream, row, range } = modules.streaming;
    const level = stream(attach(), row("0.glb", range(201, 10, -1000)), { viewDistance: 15 });
    const player = new B.TransformNode("player", scene);
    const middle = async () => {
      await level.settled();
      const xs = level.spawned.map(({ root }: any) => root.position.x);
      return (Math.min(...xs) + Math.max(...xs)) / 2;
    };
    scene.activeCamera.target = new B.Vector3(700, 0, 0);
    scene.activeCamera.radius = 1;
    const places = [await middle()];
    cache.follow(player);
    for (const x of range(10, -100, 400)) {
      player.position.x = x;
      places.push((await middle()) - x);
    }
    const counts = [];
    for (const distance of [25, 45, 65, 85, 25]) {
      level.viewDistance = distance;
      await level.settled();
      counts.push(level.spawned.length);
    }
    return { places, counts };
  });
  expect(outcome).toEqual({ places: [700, ...Array(10).fill(0)], counts: [5, 9, 13, 17, 5] });
});

test("any hook may throw, remove its placement or end the level, and nothing escapes or stays", async ({
  page,
}) => {
  const outcomes = await page.evaluate(async () => {
    const { stream, row } = modules.streaming;
    attach();
    console.error = () => {};
    const outcomes: Record<string, unknown> = {};
    const hooks = "instances onEnter onModel onSpawn onLeave onRelease onChange onProgress";
    for (const hook of hooks.split(" ")) {
      const results = [];
      for (const action of ["throw", "remove", "dispose"]) {
        let errors = 0;
        cache.setContext({ position: [500, 0, 0] });
        const placements = [
          ...row("0.glb", [1, 2]),
          ...row("1.glb", [3]),
          ...row("rigged.glb", [4]),
        ];
        const level = stream(cache, placements, {
          onError: () => errors++,
          [hook]() {
            if (action === "throw") throw new Error("oops");
            if (action === "dispose") level.dispose();
            else for (const placement of level.placements) level.remove(placement);
          },
        });
        for (const x of [0, 500, 0]) {
          cache.setContext({ position: [x, 0, 0] });
          scene.onBeforeRenderObservable.notifyObservers(scene);
          await level.settled();
        }
        if (action === "throw") {
          results.push(level.spawned.length, errors > 0);
          level.dispose();
        }
        await cache.settled();
        results.push(
          scene.meshes.length + scene.rootNodes.length - 2 + cache.stats().gpu.pinnedBytes,
        );
        level.dispose();
      }
      outcomes[hook] = results;
    }
    return outcomes;
  });
  for (const [hook, results] of Object.entries(outcomes)) {
    expect(results, hook).toEqual([4, !/Change|Progress/.test(hook), 0, 0, 0]);
  }
});

test("leaving 20,000 placements that still wait costs about what meeting them did", async ({
  page,
  server,
}) => {
  server.faults.set("/0.glb", () => {});
  const { entered, left, ratio } = await page.evaluate(async () => {
    const { stream, row, range } = modules.streaming;
    attach().setContext({ position: [900, 0, 0] });
    let [entered, left] = [0, 0];
    const hooks = { onEnter: () => entered++, onLeave: () => left++ };
    await stream(cache, row("0.glb", range(20_000, 0.001)), hooks).ready;
    const goTo = (x: number) => {
      const began = performance.now();
      cache.setContext({ position: [x, 0, 0] });
      scene.onBeforeRenderObservable.notifyObservers(scene);
      return performance.now() - began;
    };
    const ratios = range(3).map(() => 1 / (goTo(0) / goTo(900)));
    return { entered, left, ratio: Math.min(...ratios) };
  });
  expect([entered, left]).toEqual([60_000, 60_000]);
  // A search of the queue for each makes this several hundred.
  expect(ratio).toBeLessThan(10);
});

test("placements.json gets Babylon's headers, a timeout and coded errors", async ({
  page,
  server,
}) => {
  server.faults.set("/private.json", (response, { headers }) =>
    headers.authorization === "Bearer 7" ? response.end(TOWN) : response.writeHead(401).end(),
  );
  server.faults.set("/stalls.json", (response) => response.writeHead(200).write("["));
  server.faults.set("/cut.json", (response) =>
    response.writeHead(200, { "content-length": 99 }).write("[", () => response.destroy()),
  );
  server.put({ "page.json": "<!doctype html>", "half.json": TOWN.slice(0, 50) });
  const codes = await page.evaluate(async () => {
    const { stream, describeLevel } = modules.streaming;
    B.Tools.DefaultRetryStrategy = () => -1;
    attach({ timeoutMs: 1500 });
    const codesOf = async (name: string) => {
      const level = stream(cache, `${name}.json`, { viewDistance: 1 });
      const ends = await Promise.all(
        [level.ready, describeLevel(cache, `${name}.json`)].map(failure),
      );
      level.dispose();
      return ends.map((end: any) => end.code ?? end).join();
    };
    const codes = await Promise.all(["private", "stalls", "cut", "page", "half"].map(codesOf));
    B.WebRequest.CustomRequestHeaders.Authorization = "Bearer 7";
    return [...codes, await codesOf("private")];
  });
  expect(codes).toEqual(
    ["http", "timeout", "network", "corrupt", "corrupt", "no failure"].map(
      (code) => `${code},${code}`,
    ),
  );
});

test("at 2 frames a second the spawner keeps up with the player, nearest first", async ({
  page,
}) => {
  const { missing, isNearestFirst } = await page.evaluate(async () => {
    const { stream, range } = modules.streaming;
    // A clock that only frames and spawns move makes the device as slow on any machine.
    let now = performance.now();
    attach().setContext({ position: [0, 0, 0] });
    const placements = range(4000).map((at: number) => ({
      model: at % 10 ? `${at % 4}.glb` : "rigged.glb",
      position: [at / 4, 0, (at % 40) - 20],
    }));
    let distances: number[] = [];
    let player = 0;
    const level = stream(cache, placements, {
      viewDistance: 75,
      onSpawn({ placement: { model, position } }: any) {
        now += 3;
        if (model !== "rigged.glb") distances.push(Math.hypot(position[0] - player, position[2]));
      },
    });
    await level.ready;
    const [realNow, realTimeout] = [performance.now.bind(performance), setTimeout];
    now = performance.now();
    performance.now = () => now;
    let [isNearestFirst, missing] = [true, 0];
    for (let frame = 0; frame < 20; frame++) {
      // The main thread is so busy that no timer runs.
      Object.assign(window, { setTimeout: () => 0 });
      distances = [];
      cache.setContext({ position: [(player += 20), 0, 0] });
      scene._frameId++;
      scene.onBeforeRenderObservable.notifyObservers(scene);
      isNearestFirst &&= distances.every((one, at) => at === 0 || one >= distances[at - 1]);
      now += 500;
      await new Promise((resume) => realTimeout(resume));
      missing = Math.max(missing, 1 - level.progress.fraction);
    }
    Object.assign(window, { setTimeout: realTimeout });
    performance.now = realNow;
    return { missing, isNearestFirst };
  });
  // Each frame brings 13% of the view, and the spawner is never two frames behind.
  expect(missing).toBeLessThan(0.26);
  expect(isNearestFirst).toBe(true);
});

test("a level fills in after a login page, a 404 or half a file in place of its placements", async ({
  page,
  server,
}) => {
  server.put({ "page.json": "<!doctype html>", "half.json": TOWN.slice(0, 50) });
  const codes = await page.evaluate(async () => {
    attach();
    const urls = ["page.json", "half.json", "late.json"];
    Object.assign(window, { level: urls.map((url) => modules.streaming.stream(cache, url)) });
    const codesOf = async (ends: Promise<void>[]) =>
      (await Promise.all(ends.map(failure))).map(({ code }: any) => code);
    return [
      await codesOf(level.map(({ ready }: any) => ready)),
      await codesOf(level.map((one: any) => one.settled())),
    ];
  });
  expect(codes).toEqual(Array(2).fill(["corrupt", "corrupt", "http"]));
  server.put({ "page.json": TOWN, "half.json": TOWN, "late.json": TOWN });
  const spawned = await page.evaluate(async () => {
    await level[0].settled();
    dispatchEvent(new Event("online"));
    await until(() => level.every(({ progress }: any) => progress.fraction === 1));
    return level.map(({ spawned }: any) => spawned.length);
  });
  expect(spawned).toEqual([41, 41, 41]);
});

test("an async hook that rejects is reported to onError", async ({ page }) => {
  const errors = await page.evaluate(async () => {
    const errors: string[] = [];
    const { stream, row } = modules.streaming;
    await stream(attach(), row("0.glb", [1, 2]), {
      onSpawn: () => Promise.reject(new Error("no physics")),
      onError: ({ message }: any, { name }: any) => errors.push(`${name}: ${message}`),
    }).ready;
    await sleep();
    return errors.sort();
  });
  expect(errors).toEqual(["1: no physics", "2: no physics"]);
});

test("a placement whose matrices are frozen can be moved, and stays frozen", async ({ page }) => {
  const moves = await page.evaluate(async () => {
    const { stream, row } = modules.streaming;
    const level = stream(attach(), [...row("0.glb", [1, 2]), ...row("1.glb", [3])], {
      onSpawn({ root, meshes }: any) {
        for (const node of [root, ...meshes]) node.freezeWorldMatrix();
      },
    });
    await level.ready;
    return level.spawned.map(({ placement, meshes: [mesh] }: any) => {
      const before = mesh.getAbsolutePosition().y;
      level.move(placement, { position: [0, 5, 0] });
      return [mesh.getAbsolutePosition().y - before, mesh.isWorldMatrixFrozen];
    });
  });
  expect(moves).toEqual(Array(3).fill([5, true]));
});
