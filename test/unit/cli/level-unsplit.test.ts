import { expect, test } from "vitest";
import { RawLevel } from "../../support/raw-level.js";
import { split } from "../../support/split-level.js";

const VISIBLE = { extensions: { KHR_node_visibility: { visible: true } } };

function animate(level: RawLevel, node: number): void {
  const input = level.accessor(Float32Array.of(0), 1, { min: [0], max: [0] });
  const output = level.accessor(Float32Array.of(0, 0, 0), 3);
  const channels = [{ sampler: 0, target: { node, path: "translation" } }];
  level.add("animations", { channels, samplers: [{ input, output }] });
}

test("a model extra that cannot be placed is named", async () => {
  const level = new RawLevel().use("KHR_node_visibility");
  const marker = (name: string) => ({ name, extras: { model: "https://example.com/a.glb" } });
  animate(level, level.place(marker("boat")));
  level.place({ children: [level.add("nodes", marker("chest"))], ...VISIBLE });
  level.place(marker("wolf"));
  const { warnings, placed } = await split(level);
  expect(placed("wolf").model).toBe("https://example.com/a.glb");
  expect(warnings).toEqual([expect.stringMatching(/"model" extra .*: "boat", "chest"\.$/)]);
});

test("what will show outside its zone is named, and nothing else is", async () => {
  const level = new RawLevel().use("KHR_node_visibility");
  level.use("KHR_lights_punctual", { lights: [{ type: "point" }] });
  const mesh = level.triangle("rock");
  const light = { extensions: { KHR_lights_punctual: { light: 0 } } };
  const node = (name: string, more: object) => level.add("nodes", { name, ...more });
  const [fan, torch] = [node("fan", { mesh }), node("torch", light)];
  animate(level, fan);
  const shelf = node("shelf", {
    children: [node("book", { mesh }), node("ghost", { mesh, extras: { zone: "crypt" } })],
    ...VISIBLE,
  });
  const children = [fan, torch, shelf, node("rock", { mesh }), node("marker", {})];
  level.place({ name: "cave", extras: { zone: "cave" }, children });
  level.place({ name: "sun", ...light });
  const { warnings } = await split(level);
  expect(warnings).toEqual([expect.stringMatching(/their zone: "fan", "torch", "ghost"\.$/)]);
});

test.each(["animated", "extension", "plain"])(
  "a top node that holds the whole level in one piece is named: %s",
  async (kind) => {
    const level = new RawLevel().use("KHR_node_visibility");
    const mesh = level.triangle("rock");
    const children = Array.from({ length: 40 }, () => level.add("nodes", { mesh }));
    const world = level.place({ name: "world", children, ...(kind === "extension" && VISIBLE) });
    if (kind === "animated") animate(level, world);
    const { warnings } = await split(level);
    const warning = expect.stringMatching(/^"world" .* 40 of the level's 40 meshes .* one piece/);
    expect(warnings).toEqual(kind === "plain" ? [] : [warning]);
  },
);

test("a level with nothing to stream says so", async () => {
  const level = new RawLevel();
  level.place({ name: "spawn point" });
  const { warnings } = await split(level);
  expect(warnings).toEqual([expect.stringMatching(/^Nothing here can be streamed/)]);
});
