/** WebKit uploads a worker's bitmap as black, and older Safari changes a bitmap's colours. */
export function hasFaithfulBitmaps(): boolean {
  const agent = globalThis.navigator?.userAgent ?? "";
  return !agent.includes("AppleWebKit") || agent.includes("Chrome/");
}
