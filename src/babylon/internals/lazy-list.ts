import { fieldsOf } from "./members.js";

/**
 * Puts a stand-in for a list into a field. The first look at it fills the real list, which then
 * takes its place. A getter would slow down every other field of its owner.
 */
export function fillLazily<T>(owner: object, field: string, fill: (list: T[]) => void): void {
  const handler = new LazyList(owner, field, fill);
  fieldsOf(owner)[field] = handler.proxy = new Proxy<T[]>([], handler);
}

class LazyList<T> implements ProxyHandler<T[]> {
  proxy: T[] | undefined;
  #pending: { owner: object; field: string; fill: (list: T[]) => void } | undefined;

  constructor(owner: object, field: string, fill: (list: T[]) => void) {
    this.#pending = { owner, field, fill };
  }

  get(list: T[], key: PropertyKey): unknown {
    return Reflect.get(this.#filled(list), key);
  }

  set(list: T[], key: PropertyKey, value: unknown): boolean {
    // Disposing of a group empties its list, which then need not be filled first.
    return Reflect.set(this.#filled(list, key === "length" && value === 0), key, value);
  }

  has(list: T[], key: PropertyKey): boolean {
    return Reflect.has(this.#filled(list), key);
  }

  ownKeys(list: T[]): (string | symbol)[] {
    return Reflect.ownKeys(this.#filled(list));
  }

  getOwnPropertyDescriptor(list: T[], key: PropertyKey): PropertyDescriptor | undefined {
    return Reflect.getOwnPropertyDescriptor(this.#filled(list), key);
  }

  deleteProperty(list: T[], key: PropertyKey): boolean {
    return Reflect.deleteProperty(this.#filled(list), key);
  }

  #filled(list: T[], emptying = false): T[] {
    if (!this.#pending) return list;
    const { owner, field, fill } = this.#pending;
    this.#pending = undefined;
    if (fieldsOf(owner)[field] === this.proxy) fieldsOf(owner)[field] = list;
    if (!emptying) fill(list);
    return list;
  }
}
