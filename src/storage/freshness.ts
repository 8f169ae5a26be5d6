/** Until when HTTP lets a response be used without asking again, in milliseconds since 1970. */
export function freshUntil(headers: Headers, now: number): number {
  const control = headers.get("cache-control") ?? "";
  if (/no-cache|no-store/i.test(control)) return 0;
  const maxAge = /(?:^|[\s,])max-age="?(\d+)/i.exec(control);
  if (!maxAge) {
    if (/immutable/i.test(control)) return Number.MAX_SAFE_INTEGER;
    return Date.parse(headers.get("expires") ?? "") || 0;
  }
  // The response may have aged in a CDN or in the browser's own cache.
  const sent = Math.min(
    now - (Number(headers.get("age")) || 0) * 1000,
    Date.parse(headers.get("date") ?? "") || now,
  );
  return sent + Number(maxAge[1]) * 1000;
}

export function isStorable(headers: Headers): boolean {
  return !/no-store/i.test(headers.get("cache-control") ?? "");
}
