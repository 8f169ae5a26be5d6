import { expect, test } from "./harness/index.js";
import { MANIFEST, packRelease, richModel } from "./harness/release.js";

const ELF = "assets/elf.glb";
const CLASSES = ["TextureDetail", "PackedModels", "HeldTrack"];

test("a game downloads the code for texture detail and for parts only if it uses them", async ({
  page,
  server,
  scripts,
  open,
}) => {
  server.put((await packRelease({ "elf.glb": await richModel("elf", 1) })).files);
  const loaded: string[] = [];
  page.on("request", (request) => loaded.push(scripts.get(new URL(request.url()).pathname) ?? ""));
  const classesUnder = async (options: object): Promise<string[]> => {
    loaded.length = 0;
    await open();
    await page.evaluate(
      async ({ options, url }) => {
        await attach({ ...options, diskBudget: 0 }).ready;
        await use(url);
      },
      { options, url: ELF },
    );
    const isDefined = (name: string): boolean =>
      loaded.some((code) => new RegExp(`class ${name}\\b|\\b${name} = class`).test(code));
    return CLASSES.filter(isDefined);
  };
  expect(await classesUnder({})).toEqual([]);
  expect(await classesUnder({ textureDetail: "adaptive" })).toEqual(["TextureDetail"]);
  expect(await classesUnder({ manifest: MANIFEST })).toEqual(CLASSES);
});
