import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { ensureArt } from "../../../demo-scene/art/generate.js";
import { readWorld } from "../../../demo-scene/game/world.js";
import { WORLD_FILE } from "../../bench/demo/bot-trace.js";

const { catalog } = await ensureArt();
const source = readFileSync(WORLD_FILE, "utf8");
const read = (text: string, encoding?: BufferEncoding) =>
  readWorld(Buffer.from(text, encoding), catalog);

test.each<[string, (world: any) => unknown, string]>([
  [
    "a misspelt model",
    (world) => (world.areas[1].creatures[0].model = "wolff"),
    'areas["forest"].creatures["wolves"].model names the model "wolff", which does not exist. Did you mean "wolf"?',
  ],
  [
    "a misspelt field",
    (world) => (world.areas[0].landmark = []),
    'areas["village"] names the field "landmark", which does not exist. Did you mean "landmarks"?',
  ],
  ["a missing field", (world) => delete world.quests[0].title, 'quests["wolves"].title is missing'],
  [
    "a number in quotes",
    (world) => (world.hero.speed = "9"),
    'hero.speed is "9". It must be a number',
  ],
  [
    "a colour by name",
    (world) => (world.areas[0].ground = "green"),
    '["village"].ground is "green"',
  ],
  [
    "three coordinates",
    (world) => (world.hero.at = [0, 0, 0]),
    "hero.at is [0,0,0]. It must be [east",
  ],
  [
    "an id used twice",
    (world) => (world.quests[1].id = "wolves"),
    'quests["wolves"] is there twice',
  ],
  [
    "an id used in two areas",
    (world) => (world.areas[1].people[0].id = "elder"),
    'areas["forest"] uses the id "elder" again',
  ],
  [
    "a step with an unknown target",
    (world) => (world.quests[0].steps[1].target = "huntress"),
    'quests["wolves"].steps["hunter"].target names the person, creature or pickup "huntress"',
  ],
  [
    "a branch to nowhere",
    (world) => (world.quests[0].next[1].quest = "moon"),
    'quests["wolves"].next names the quest "moon"',
  ],
  [
    "a speaker with nothing to say",
    (world) => delete world.quests[0].steps[0].say,
    'quests["wolves"].steps["accept"].say is missing',
  ],
  [
    "a hunt for peaceful creatures",
    (world) => (world.quests[0].steps[2].target = "sheep"),
    'steps["hunt"] is to defeat "sheep", which has no health',
  ],
  [
    "a quest that nobody takes back",
    (world) => world.quests[0].steps.pop(),
    'steps["hunt"] ends the quest, so its target must be a person',
  ],
  [
    "a portal to nowhere",
    (world) => (world.areas[0].people[1].portal = "peak"),
    'people["captain"].portal names the area "peak"',
  ],
  ["a hero in the sea", (world) => (world.hero.at = [400, 0]), "hero.at is in the sea"],
  [
    "a person in the sea",
    (world) => (world.areas[0].people[0].at = [400, 0]),
    'areas["village"] puts "elder" in the sea',
  ],
  [
    "no quests",
    (world) => (world.quests = []),
    "quests is []. It must be a list that is not empty",
  ],
])("%s is reported by name", (_, spoil, message) => {
  const world = JSON.parse(source);
  spoil(world);
  expect(() => read(JSON.stringify(world))).toThrow(message);
});

test("a slip in the JSON is reported with its line", () => {
  expect(() => read(source.replace('"Emberwake",', '"Emberwake"'))).toThrow(
    /line 3, column 3 is not valid JSON: comma expected/,
  );
});

test.each([
  ["smart-quotes", /line \d+, column \d+ is not valid JSON.*straight double quotes/],
  ["trailing-comma-array", /line \d+, column \d+ is not valid JSON.*Remove the comma/],
  ["person-in-house", /"\w+", which cannot be reached: it stands inside the landmark "/],
  ["area-island", /"\w+", which cannot be reached: no land leads to "/],
])("world-%s.json is refused with its cause", (name, message) => {
  const file = readFileSync(new URL(`inputs/world-${name}.json`, import.meta.url));
  expect(() => readWorld(file, catalog)).toThrow(message);
});

test("a file saved with a byte-order mark, CRLF or as UTF-16 reads the same", () => {
  expect(read(`\uFEFF${source.replaceAll("\n", "\r\n")}`)).toEqual(read(source));
  expect(read(`\uFEFF${source}`, "utf16le")).toEqual(read(source));
});

test("a file in a legacy code page is refused, not misread", () => {
  expect(() => read(source.replace("Maren", "Marén"), "latin1")).toThrow("Save it as UTF-8");
});
