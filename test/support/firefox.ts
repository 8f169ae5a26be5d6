import { launch } from "puppeteer-core";
import { hasDisplay, needsDisplay, openDisplay, type Tab } from "./display.js";
import { findOnPath } from "./find-on-path.js";

const executablePath = process.env.QUESTCACHE_FIREFOX ?? findOnPath(["firefox-esr", "firefox"]);

export const hasFirefox = !!executablePath && hasDisplay;
export const NO_FIREFOX = "needs Firefox (on PATH or in QUESTCACHE_FIREFOX), and a display or Xvfb";

export async function launchFirefox(): Promise<Tab> {
  const display = await openDisplay();
  try {
    const firefox = await launch({
      browser: "firefox",
      executablePath,
      env: display.env,
      headless: !needsDisplay,
      timeout: 120_000,
      extraPrefsFirefox: { "webgl.force-enabled": true },
    });
    const page = await firefox.newPage();
    return {
      goto: (url) => page.goto(url),
      evaluate: (expression) => page.evaluate(expression),
      close: () => firefox.close().finally(() => display.close()),
    };
  } catch (error) {
    display.close();
    throw error;
  }
}
