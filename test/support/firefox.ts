import { spawn } from "node:child_process";
import { once } from "node:events";
import { launch } from "puppeteer-core";
import { findOnPath } from "./find-on-path.js";

const executablePath = process.env.QUESTCACHE_FIREFOX ?? findOnPath(["firefox-esr", "firefox"]);
/** On Linux, even a headless Firefox has no WebGL without a display. */
const needsDisplay = process.platform === "linux" && !process.env.DISPLAY;

export const hasFirefox = !!executablePath && (!needsDisplay || !!findOnPath(["Xvfb"]));
export const NO_FIREFOX = "needs Firefox (on PATH or in QUESTCACHE_FIREFOX), and a display or Xvfb";

/** Playwright drives only its own patched Firefox. Puppeteer drives a stock one. */
export async function launchFirefox() {
  const env = { ...process.env };
  const xvfb = needsDisplay
    ? spawn("Xvfb", ["-displayfd", "1", "-nolisten", "tcp"], {
        stdio: ["ignore", "pipe", "ignore"],
      })
    : undefined;
  try {
    if (xvfb) env.DISPLAY = `:${parseInt((await once(xvfb.stdout, "data"))[0])}`;
    const firefox = await launch({
      browser: "firefox",
      executablePath,
      env,
      headless: !xvfb,
      timeout: 120_000,
      extraPrefsFirefox: { "webgl.force-enabled": true },
    });
    firefox.process()?.once("exit", () => xvfb?.kill());
    return firefox;
  } catch (error) {
    xvfb?.kill();
    throw error;
  }
}
