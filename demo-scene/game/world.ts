import type { Catalog } from "./catalog.js";
import { isLand } from "./land.js";
import { parseJson } from "./parse-json.js";
import { whyUnreachable } from "./reach.js";
import { colour, count, list, number, oneOf, optional, record, spot, text } from "./shape.js";
import { WorldError, type Shape } from "./shape.js";
import type {
  Area,
  CrowdRules,
  Pack,
  Person,
  Placement,
  Quest,
  Step,
  World,
} from "./world-data.js";

/** Reads a world file. The error for a mistake names the place, the value and what is wanted. */
export function readWorld(file: Uint8Array, catalog: Catalog): World {
  const world = worldShape(oneOf("model", Object.keys(catalog)))(parseJson(file), "");
  const targets = new Map<string, Person | Pack>();
  const harmless = new Set<Person | Pack>();
  const knownArea = oneOf(
    "area",
    world.areas.map(({ id }) => id),
  );
  if (!isLand(world, world.hero.at)) throw new WorldError("hero.at", "is in the sea.");
  for (const { id, at, people, creatures, pickups } of world.areas) {
    for (const target of [...people, ...creatures, ...pickups]) {
      const path = `areas["${id}"]`;
      if (targets.has(target.id)) throw new WorldError(path, `uses the id "${target.id}" again.`);
      if (!isLand(world, { x: at.x + target.at.x, z: at.z + target.at.z })) {
        throw new WorldError(path, `puts "${target.id}" in the sea.`);
      }
      targets.set(target.id, target);
    }
    for (const pack of creatures) if (!pack.health) harmless.add(pack);
    for (const person of people) {
      optional(knownArea)(person.portal, `areas["${id}"].people["${person.id}"].portal`);
    }
  }
  const knownTarget = oneOf("person, creature or pickup", [...targets.keys()]);
  const questIds = world.quests.map(({ id }) => id);
  for (const { id, steps, next } of world.quests) {
    for (const step of steps) {
      const path = `quests["${id}"].steps["${step.id}"]`;
      const target = targets.get(knownTarget(step.target, `${path}.target`)) as Person | Pack;
      if (harmless.has(target)) {
        throw new WorldError(path, `is to defeat "${target.id}", which has no health.`);
      }
      const obstacle = whyUnreachable(world, catalog, target);
      if (obstacle) {
        throw new WorldError(
          path,
          `leads to "${target.id}", which cannot be reached: ${obstacle}.`,
        );
      }
      if ("greeting" in target) text(step.say, `${path}.say`);
      else if (step === steps.at(-1)) {
        throw new WorldError(path, "ends the quest, so its target must be a person.");
      }
    }
    for (const { quest } of next) oneOf("quest", questIds)(quest, `quests["${id}"].next`);
  }
  return world;
}

function worldShape(model: Shape<string>): Shape<World> {
  const named = { id: text, name: text, model, at: spot };
  const packs = list(record<Pack>({ ...named, count: count(30), health: optional(count(99)) }));
  const area = record<Area>({
    id: text,
    name: text,
    at: spot,
    radius: number(10, 200),
    ground: colour,
    mist: colour,
    scenery: list(model, 1),
    landmarks: list(record<Placement>({ model, at: spot })),
    people: list(record<Person>({ ...named, greeting: text, portal: optional(text) })),
    creatures: packs,
    pickups: packs,
  });
  const step = record<Step>({
    id: text,
    text,
    target: text,
    count: optional(count(99)),
    say: optional(text),
  });
  const quest = record<Quest>({
    id: text,
    title: text,
    steps: list(step, 1),
    reward: optional(model),
    next: list(record({ answer: text, quest: text })),
  });
  return record<World>({
    name: text,
    viewDistance: number(10, 150),
    hero: record({ model, at: spot, speed: number(1, 30) }),
    areas: list(area, 1),
    crowd: record<CrowdRules>({
      perMinute: number(0, 300),
      names: list(text, 1),
      bodies: list(model, 1),
      mounts: list(model, 1),
      gear: list(model, 1),
    }),
    quests: list(quest, 1),
  });
}
