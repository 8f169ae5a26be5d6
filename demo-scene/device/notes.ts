// What the demo remembers between visits. A browser may forbid that, and the demo then forgets.
const PREFIX = "emberwake-";

export function recall(name: "player" | "muted"): string | undefined {
  try {
    return localStorage.getItem(PREFIX + name) ?? undefined;
  } catch {
    return undefined;
  }
}

export function remember(name: "player" | "muted", value: string): void {
  try {
    localStorage.setItem(PREFIX + name, value);
  } catch {
    // The next visit is then a first one.
  }
}
