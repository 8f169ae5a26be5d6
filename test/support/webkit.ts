import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync } from "node:fs";
import { createServer, type AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { hasDisplay, openDisplay, type Tab } from "./display.js";
import { findOnPath } from "./find-on-path.js";

const driverPath = findOnPath(["WebKitWebDriver"]);
const binary = (driverPath ? ["", ...readdirSync("/usr/lib")] : [])
  .map((folder) => `/usr/lib/${folder}/webkit2gtk-4.1/MiniBrowser`)
  .find((path) => existsSync(path));

export const hasWebKit = !!binary && hasDisplay;
export const NO_WEBKIT = "needs Debian's webkit2gtk-driver, and a display or Xvfb";

/** WebKitGTK over WebDriver. It has Safari's engine, but it is not Safari. */
export async function launchWebKit(): Promise<Tab> {
  const [display, port] = await Promise.all([openDisplay(), freePort()]);
  const env = { ...display.env, LIBGL_ALWAYS_SOFTWARE: "1" };
  const driver = spawn(driverPath!, [`--port=${port}`], { env, stdio: "ignore" });
  const send = async (path: string, body?: object, method = "POST") => {
    const url = `http://127.0.0.1:${port}${path}`;
    const { value } = await (await fetch(url, { method, body: JSON.stringify(body) })).json();
    if (value?.error) throw new Error(`${value.error}: ${value.message}`);
    return value;
  };
  const stop = () => (driver.kill(), display.close());
  try {
    const isListening = () => send("/status", undefined, "GET").then(Boolean, () => false);
    for (let tries = 0; tries < 100 && !(await isListening()); tries++) await sleep(100);
    const alwaysMatch = {
      "webkitgtk:browserOptions": { binary, args: ["--automation"] },
      timeouts: { script: 120_000 },
    };
    const session = `/session/${(await send("/session", { capabilities: { alwaysMatch } })).sessionId}`;
    return {
      goto: (url) => send(`${session}/url`, { url }),
      evaluate: (expression) =>
        send(`${session}/execute/sync`, { script: `return ${expression}`, args: [] }),
      close: () => send(session, undefined, "DELETE").finally(stop),
    };
  } catch (error) {
    stop();
    throw error;
  }
}

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}
