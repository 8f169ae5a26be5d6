// This folder holds every use of a private Babylon member. Each file checks those that it relies on.
import { QuestCacheError } from "../../util/errors.js";

/** An object's fields, those that Babylon's types call private included. */
export type Fields = Record<string, unknown>;

export function fieldsOf(object: object): Fields {
  return object as Fields;
}

/** Takes a class from an instance, so that no game has to bundle classes that it does not use. */
export function classOf<Class>(instance: object): Class {
  return instance.constructor as Class;
}

/** Shadows a method on one object until `intercept` is first called, then carries on as usual. */
export function beforeNextCall(object: object, method: string, intercept: () => void): void {
  const fields = fieldsOf(object);
  fields[method] = (...args: unknown[]): unknown => {
    delete fields[method];
    intercept();
    return (fields[method] as (...args: unknown[]) => unknown)(...args);
  };
}

/** This Babylon is not as the cache expects it. */
export class UnexpectedBabylon extends QuestCacheError {
  constructor(member: string) {
    const message = `This version of Babylon has no ${member} like the one that the cache knows, so every model is parsed anew.`;
    super("unsupported", message);
  }
}

export function expectMembers(object: object | null | undefined, ...members: string[]): void {
  const missing = object && members.find((member) => !(member in object));
  if (missing) throw new UnexpectedBabylon(missing);
}

/** Checks a field against what the public API says it holds. */
export function expectValue(object: object, member: string, value: unknown): void {
  if (fieldsOf(object)[member] !== value) throw new UnexpectedBabylon(member);
}
