import { spawn } from "node:child_process";
import { once } from "node:events";
import { findOnPath } from "./find-on-path.js";

/** On Linux, even a headless Firefox has no WebGL without a display. */
export const needsDisplay = process.platform === "linux" && !process.env.DISPLAY;
export const hasDisplay = !needsDisplay || !!findOnPath(["Xvfb"]);

/** The environment for a browser, with a virtual display if there is no other. */
export async function openDisplay() {
  if (!needsDisplay) return { env: process.env, close() {} };
  const xvfb = spawn("Xvfb", ["-displayfd", "1", "-nolisten", "tcp"], {
    stdio: ["ignore", "pipe", "ignore"],
  });
  const DISPLAY = `:${parseInt((await once(xvfb.stdout, "data"))[0])}`;
  return { env: { ...process.env, DISPLAY }, close: () => void xvfb.kill() };
}

/** A stock browser's one tab. Playwright drives only its own patched builds. */
export interface Tab {
  goto(url: string): Promise<unknown>;
  /** Awaits the expression, whose value must be JSON. */
  evaluate(expression: string): Promise<any>;
  close(): Promise<void>;
}
