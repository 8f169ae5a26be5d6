import { png } from "./models.js";

const TRIANGLE = [0, 0, 0, 1, 0, 0, 0, 1, 0];

function wav(samples: number): Buffer {
  const words = (...values: number[]) => Buffer.from(Uint32Array.from(values).buffer);
  const format = words(16, 0x10001, 8000, 8000, 0x80001);
  const parts = ["RIFF", words(36 + samples), "WAVEfmt ", format, "data", words(samples)];
  return Buffer.concat([...parts.map((part) => Buffer.from(part)), Buffer.alloc(samples, 128)]);
}

/** Babylon's environment format: a JSON header, and six PNG faces for each mip level. */
function env(): Buffer {
  const faces = [2, 1].flatMap((size) => Array.from({ length: 6 }, () => png([90, 9, 9], size)));
  let end = 0;
  const mipmaps = faces.map(({ length }) => ({ length, position: (end += length) - length }));
  const header = { version: 1, width: 2, irradiance: null, specular: { mipmaps } };
  const magic = Buffer.from("86168796f6d69636", "hex");
  return Buffer.concat([magic, Buffer.from(`${JSON.stringify(header)}\0`), ...faces]);
}

/** One file of each kind that file-kinds.ts loads. */
export const PLAIN_FILES: Record<string, Buffer | string> = {
  "wall.png": png([10, 200, 30]),
  "sign.svg": `<svg xmlns="http://www.w3.org/2000/svg" width="8" height="8"><circle r="6"/></svg>`,
  "rock.tga": Buffer.from([0, 0, 2, ...Array(9).fill(0), 1, 0, 1, 0, 24, 0, 10, 20, 30]),
  ...Object.fromEntries(
    ["px", "py", "pz", "nx", "ny", "nz"].map((face, at) => [`sky_${face}.jpg`, png([at, 9, 99])]),
  ),
  "day.env": env(),
  "dusk.hdr": Buffer.concat([
    Buffer.from("#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 4 +X 8\n"),
    Buffer.alloc(128, Buffer.of(90, 60, 30, 129)),
  ]),
  "hut.babylon": JSON.stringify({
    meshes: [
      {
        name: "hut",
        id: "hut",
        position: [0, 0, 0],
        scaling: [1, 1, 1],
        positions: TRIANGLE,
        normals: TRIANGLE,
        indices: [0, 1, 2],
      },
    ],
  }),
  "hut.obj": "o hut\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n",
  "baked.bin": Buffer.of(1, 2, 3),
  "quests.json": Buffer.from('\ufeff{"name":"Süßwasser"}', "utf16le"),
  "horn.wav": wav(800),
  "bell.wav": wav(1600),
};
