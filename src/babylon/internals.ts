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
