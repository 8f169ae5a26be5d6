import type { Spot } from "./spot.js";

/** The contents of world.json. docs/demo.md describes each field. */
export interface World {
  readonly name: string;
  readonly viewDistance: number;
  readonly hero: { readonly model: string; readonly at: Spot; readonly speed: number };
  /** Roads run from the first to each of the others. */
  readonly areas: readonly Area[];
  readonly crowd: CrowdRules;
  /** The game opens with the first. */
  readonly quests: readonly Quest[];
}

export interface Area {
  readonly id: string;
  readonly name: string;
  readonly at: Spot;
  readonly radius: number;
  readonly ground: string;
  readonly mist: string;
  readonly scenery: readonly string[];
  readonly landmarks: readonly Placement[];
  readonly people: readonly Person[];
  readonly creatures: readonly Pack[];
  readonly pickups: readonly Pack[];
}

export interface Placement {
  readonly model: string;
  /** From the middle of the area. */
  readonly at: Spot;
}

export interface Person extends Placement {
  readonly id: string;
  readonly name: string;
  readonly greeting: string;
  /** The area that this person opens a portal to. */
  readonly portal: string | undefined;
}

export interface Pack extends Placement {
  readonly id: string;
  readonly name: string;
  readonly count: number;
  /** The blows that a creature takes. One without is peaceful. */
  readonly health: number | undefined;
}

export interface CrowdRules {
  readonly perMinute: number;
  readonly names: readonly string[];
  /** These three list the most popular first. */
  readonly bodies: readonly string[];
  readonly mounts: readonly string[];
  readonly gear: readonly string[];
}

export interface Quest {
  readonly id: string;
  readonly title: string;
  readonly steps: readonly Step[];
  readonly reward: string | undefined;
  /** The answers to the last step's speaker. Several make a branch, and none end the game. */
  readonly next: readonly { readonly answer: string; readonly quest: string }[];
}

export interface Step {
  readonly id: string;
  readonly text: string;
  /** A person to talk to, creatures to defeat or pickups to collect. */
  readonly target: string;
  readonly count: number | undefined;
  readonly say: string | undefined;
}
