import { expect, test } from "@playwright/test";
import { spawn, spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { dirname, join } from "node:path";
import { text } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import sharp from "sharp";
import { build, type Rolldown } from "vite";
import { figuresOf } from "../../src/audit/figures.js";
import { Player, type VisitOptions } from "../../src/audit/player.js";
import { Uses } from "../../src/audit/uses.js";
import { PROFILES } from "../../src/util/profiles.js";
import { quickChromiumOptions } from "../support/chromium.js";

/** The least that passes for a game. It draws a rectangle as its menu, and more as its scene. */
const ENGINE = `
  const gl = document.querySelector("canvas").getContext("webgl2");
  const program = gl.createProgram();
  for (const [type, body] of [[gl.VERTEX_SHADER, "gl_Position = vec4(0);"], [gl.FRAGMENT_SHADER, ""]]) {
    const shader = gl.createShader(type);
    gl.shaderSource(shader, "void main() {" + body + "}");
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  gl.useProgram(program);
  let corners = 6;
  setInterval(() => gl.drawArrays(gl.TRIANGLES, 0, corners), 50);
  const load = async (url) => (await fetch(url)).arrayBuffer();
  const showScene = () => (corners = 36);`;
const pageWith = (script: string, html = "") =>
  `<!doctype html><link rel="icon" href="data:,"><canvas></canvas>${html}<script type="module">${script}</script>`;

const servers: Server[] = [];
test.beforeAll(
  async () =>
    void (process.env.QUESTCACHE_CHROMIUM = (await quickChromiumOptions()).executablePath),
);
test.afterEach(() => servers.splice(0).forEach((server) => server.close().closeAllConnections()));

/** It gzips scripts and JSON, and counts the bytes of its bodies. */
async function serve(files: Record<string, string | Uint8Array>) {
  const sent = { bytes: 0 };
  const server = createServer(({ url = "" }, response) => {
    const content = files[url.replace(/\?.*/, "")];
    if (content === undefined) return void response.writeHead(404).end();
    const gzips = /\.js(on)?$/.test(url);
    const body = gzips ? gzipSync(content) : Buffer.from(content);
    const type =
      url === "/"
        ? "text/html"
        : url.endsWith(".js")
          ? "text/javascript"
          : "application/octet-stream";
    sent.bytes += body.length;
    response
      .writeHead(200, { "content-type": type, ...(gzips && { "content-encoding": "gzip" }) })
      .end(body);
  });
  servers.push(server);
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`, sent, server };
}

async function visit(url: string, options: Partial<VisitOptions> = {}) {
  const [player, profile, viewport] = [new Player(), PROFILES.desktop, { width: 320, height: 200 }];
  try {
    const recording = await player.visit({
      url,
      profile,
      viewport,
      timeoutMs: 60_000,
      settleMs: 20_000,
      ...options,
    });
    return { ...figuresOf(recording, profile), uses: new Uses(recording) };
  } finally {
    player.dispose();
  }
}

test("the bytes agree with the server's count, those of workers and of a polling game included", async () => {
  const { url, sent } = await serve({
    "/": pageWith(`${ENGINE}
      setInterval(() => load("api/state?" + Math.random()), 200);
      gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
      gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, 64, 64, 0, gl.RGBA, gl.UNSIGNED_BYTE, null);
      gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
      gl.bufferData(gl.ARRAY_BUFFER, 1000, gl.STATIC_DRAW);
      await Promise.all([load("quests.json"), new Promise((done) => (new Worker("worker.js").onmessage = done))]);
      showScene();
      setTimeout(() => load("later.ogg"), 1700);`),
    "/worker.js": `fetch("hero.glb").then((answer) => answer.arrayBuffer()).then(() => postMessage(0)); // ${randomBytes(50_000).toString("hex")}`,
    "/hero.glb": randomBytes(300_000),
    "/quests.json": JSON.stringify(randomBytes(80_000).toString("hex")),
    "/later.ogg": randomBytes(100_000),
    "/api/state": "1",
  });
  const figures = await visit(url);
  expect(Math.abs(figures.totalBytes / sent.bytes - 1)).toBeLessThan(0.002);
  expect(figures).toMatchObject({
    playRule: "quiet",
    textureBytes: 64 * 64 * 4,
    bytesByKind: { models: 300_000 },
  });
  expect(figures.bytesByKind.code).toBeGreaterThan(50_000);
});

test("a server that does not answer, or has no such page, is named", async () => {
  const { url, server } = await serve({});
  await expect(visit(url)).rejects.toThrow(`The server answered 404 for ${url}.`);
  server.close().closeAllConnections();
  await expect(visit(url)).rejects.toThrow(`${url} does not answer.`);
});

test("a page that throws, never draws or never sets its mark is refused @long", async () => {
  const open = async (script: string, options = {}) =>
    visit((await serve({ "/": pageWith(script) })).url, options);
  const cdn = await serve({});
  cdn.server.close();
  const script = `${ENGINE} fetch("${cdn.url}decoder.js").catch(() => {}); throw new Error("no level");`;
  await expect(open(script)).rejects.toThrow(
    `The game stopped before it showed its scene. It threw: no level. ${cdn.url}decoder.js could not be reached.`,
  );
  await expect(open("", { timeoutMs: 4000 })).rejects.toThrow(
    "The page drew nothing with WebGL within 4 s.",
  );
  await expect(open("", { timeoutMs: 4000, playMark: "go" })).rejects.toThrow(
    'did not set the mark "go"',
  );
});

test("menus of HTML and on the canvas are clicked through, and a loading screen is waited out @long", async () => {
  const script = `${ENGINE}
    const clicked = (target) => new Promise((done) => (document.querySelector(target).onclick = done));
    await clicked("button");
    await clicked("canvas");
    document.querySelector("#loading").hidden = false;
    showScene();
    await load("town.glb");
    await new Promise((done) => setTimeout(done, 2500));
    await load("hero.glb");
    await new Promise((done) => setTimeout(done, 600));
    document.querySelector("#loading").hidden = true;
    for (let zone = 0; ; zone++) await load("zone.png?" + zone);`;
  const html =
    '<button>Start</button><div id="loading" hidden style="position:fixed;inset:0;background:#000;pointer-events:none"></div>';
  const files = { "/town.glb": randomBytes(1000), "/hero.glb": randomBytes(200), "/zone.png": "0" };
  const { url } = await serve({ "/": pageWith(script, html), ...files });
  const figures = await visit(url, { clicks: ["text=Start", "50%,40%"], settleMs: 0 });
  expect(figures).toMatchObject({ playRule: "loading-screen", bytesByKind: { models: 1200 } });
  expect(figures.menuMs).toBeGreaterThan(900);
});

test("the command serves a folder under its base, returns to a kept profile, and fails a budget @long", () => {
  const testInfo = test.info();
  const [folder, report] = [testInfo.outputPath("dist"), testInfo.outputPath("audit.html")];
  const files = {
    "index.html": '<canvas></canvas><script type="module" src="/games/one/main.js"></script>',
    "main.js": `${ENGINE}
      const opening = indexedDB.open("game");
      let isNew = false;
      opening.onupgradeneeded = () => (isNew = true);
      await new Promise((done) => (opening.onsuccess = done));
      await load("art/<b>.png");
      await load(isNew ? "art/intro.png" : "art/welcome-back.png");
      window.game = { isReady: true };`,
    "art/<b>.png": randomBytes(200_000),
    "art/intro.png": randomBytes(1000),
    "art/welcome-back.png": randomBytes(77),
  };
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  const flags = [
    "--profile",
    "desktop",
    "--play-when",
    "game.isReady",
    "--json",
    "--report",
    report,
  ];
  const budgets = ["--max-bytes", "100kB", "--max-rounds", "4"];
  const { status, stdout, stderr } = spawnSync(
    "node_modules/.bin/tsx",
    ["src/cli/main.ts", "audit", folder, ...flags, ...budgets],
    { encoding: "utf8" },
  );
  expect(stderr).toMatch(
    /error: --max-bytes allows 100 kB before play, but the game takes 20\d kB\.\n$/,
  );
  expect(status).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject({
    files: 5,
    first: { playRule: "expression", rounds: 4, bytesByKind: { images: 201_000 } },
    return: { bytes: 77 },
    advice: [
      {
        id: "cache-fetch",
        reason: expect.stringContaining("art/<b>.png, /games/one/art/intro.png"),
      },
    ],
  });
  const page = readFileSync(report, "utf8");
  expect(page).toContain("<span>&#60;b&#62;.png</span>");
  expect(page).not.toMatch(/<script|(src|href)="(?!data:)/);
});

test("a minified Babylon game without the cache shows how it loads each file @long", async () => {
  const contents = `
    import { Engine } from "@babylonjs/core/Engines/engine.js";
    import { CubeTexture } from "@babylonjs/core/Materials/Textures/cubeTexture.js";
    import { Texture } from "@babylonjs/core/Materials/Textures/texture.js";
    import { CreateGroundFromHeightMap } from "@babylonjs/core/Meshes/Builders/groundBuilder.js";
    import { AssetsManager } from "@babylonjs/core/Misc/assetsManager.js";
    import { Tools } from "@babylonjs/core/Misc/tools.js";
    import { WebRequest } from "@babylonjs/core/Misc/webRequest.js";
    import { Scene } from "@babylonjs/core/scene.js";
    const engine = new Engine(document.querySelector("canvas"));
    const scene = new Scene(engine);
    Tools.PreprocessUrl = (url) => url.replace("before", "moved");
    const load = (url, options, owner = scene) =>
      new Promise((onLoad) => new Texture(url, owner, { ...options, onLoad }));
    const manager = new AssetsManager(scene);
    manager.useDefaultLoadingScreen = false;
    manager.addImageTask("", "task.png");
    manager.addBinaryFileTask("", "bytes.png");
    Promise.all([
      load("skin.png"),
      load("before.png"),
      load("grey.png", { format: 1 }),
      load("sceneless.png", {}, engine),
      new Promise((done) => new CubeTexture("", scene, null, true, Array(6).fill("face.png"), done)),
      new Promise((onReady) => CreateGroundFromHeightMap("", "hills.png", { onReady }, scene)),
      manager.loadAsync(),
      WebRequest.FetchAsync("sound.ogg").then((answer) => answer.blob()),
      fetch("own.ogg").then((answer) => answer.blob()),
    ]).then(() => performance.mark("play"));`;
  const expected = {
    "skin.png": "texture",
    "moved.png": "texture",
    "grey.png": "image",
    "face.png": "image",
    "hills.png": "image",
    "bytes.png": "original",
    "sound.ogg": "file",
    "sceneless.png": "past",
    "task.png": "past",
    "own.ogg": "past",
  };
  const entry = test.info().outputPath("main.js");
  writeFileSync(entry, contents);
  const { output } = (await build({
    configFile: false,
    logLevel: "error",
    build: { write: false, rolldownOptions: { input: entry, output: { format: "iife" } } },
  })) as Rolldown.RolldownOutput;
  const create = { width: 2, height: 2, channels: 3, background: "red" } as const;
  const image = await sharp({ create }).png().toBuffer();
  const names = Object.keys(expected);
  const { url } = await serve({
    "/": pageWith("", '<script src="main.js"></script>'),
    "/main.js": output[0].code,
    ...Object.fromEntries(names.map((name) => [`/${name}`, image])),
  });
  const { uses } = await visit(url, { playMark: "play", settleMs: 0 });
  expect(Object.fromEntries(names.map((name) => [name, uses.of(url + name)]))).toEqual(expected);
});

test("a click that can never be made is bad usage, and a signal is named as the cause @long", async () => {
  const { url, server } = await serve({ "/": pageWith("") });
  const run = async (args: string[], signal?: NodeJS.Signals) => {
    const command = ["--import", "tsx", "src/cli/main.ts", "audit", url, "--no-report", ...args];
    const child = spawn(process.execPath, command);
    if (signal) server.once("request", () => child.kill(signal));
    const [stderr, [status]] = await Promise.all([text(child.stderr), once(child, "exit")]);
    return `${status} ${stderr}`;
  };
  expect(await run(["--click", "#a", "--click", "###"])).toMatch(/^2 .*but got "###"/s);
  expect(await run(["--click", "150%,5"])).toMatch(/^2 .*no place in a window of 844x390/s);
  expect(await run([], "SIGTERM")).toMatch(/^1 .*error: The audit was stopped by SIGTERM\.\n$/s);
});
