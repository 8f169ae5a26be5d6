export { expect } from "@playwright/test";
export { test, type LatencyFixtures, type LatencyOptions } from "./fixtures.js";
export { LatencyMeter, type MeterOptions } from "./latency-meter.js";
export { startLinkProxy, type LinkProxy } from "./link-proxy.js";
export type { UpstreamProxy } from "./upstream.js";
export type { Reading, Wait } from "./reading.js";
