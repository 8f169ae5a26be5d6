// Stands in for Babylon's KTX2 decoder package, on the Basis transcoder that @babylonjs/core ships.
// Babylon's own worker and its upload code run for real.
const FOLDER = `${self.origin}/decoders/Basis/`;
importScripts(`${FOLDER}basis_transcoder.js`);
const starting = self.BASIS({ locateFile: (name) => FOLDER + name });

/** Basis's number for a target, and WebGL's. */
const TARGETS = { rgba: [13, 0x8058], etc2: [1, 0x9278], etc1: [0, 0x9274], bc7: [7, 0x8e8c] };

function targetFor(file, caps) {
  if (file.isUASTC()) return TARGETS.rgba;
  if (caps.etc2) return file.getHasAlpha() ? TARGETS.etc2 : TARGETS.etc1;
  return caps.bptc ? TARGETS.bc7 : TARGETS.rgba;
}

class KTX2Decoder {
  async decode(bytes, caps) {
    const basis = await starting;
    basis.initializeBasis();
    const file = new basis.KTX2File(bytes);
    try {
      if (!file.startTranscoding()) throw new Error("not KTX2");
      const [target, transcodedFormat] = targetFor(file, caps);
      const [width, height] = [file.getWidth(), file.getHeight()];
      const mipmaps = Array.from({ length: file.getLevels() }, (_, level) => {
        const data = new Uint8Array(file.getImageTranscodedSizeInBytes(level, 0, 0, target));
        file.transcodeImage(data, level, 0, 0, target, 0, -1, -1);
        return { data, width: Math.max(1, width >> level), height: Math.max(1, height >> level) };
      });
      const [hasAlpha, isInGammaSpace] = [!!file.getHasAlpha(), file.getDFDTransferFunc() === 2];
      return { width, height, transcodedFormat, mipmaps, hasAlpha, isInGammaSpace };
    } finally {
      file.close();
      file.delete();
    }
  }
}

self.KTX2DECODER = { KTX2Decoder, Transcoder: {} };
