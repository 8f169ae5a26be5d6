import { QuestCacheError } from "../../../util/errors.js";
import { cutOff, damaged, type SoundFormat } from "./sound.js";

export const CODEC_PACKAGES =
  "opusscript mpg123-decoder @wasm-audio-decoders/ogg-vorbis @wasm-audio-decoders/flac";
/** Few bytes can hold hours of silence, so a decoder gets only so many between checks. */
const CHUNK_BYTES = 4096;

interface Decoded {
  readonly channelData: Float32Array[];
  readonly samplesDecoded: number;
  readonly errors: readonly unknown[];
}

interface Decoder {
  readonly ready: Promise<void>;
  decode(bytes: Uint8Array): Decoded | Promise<Decoded>;
  flush?(): Promise<Decoded>;
  free(): void;
}

/** The codecs are optional peers, and each is loaded only for a file that needs it. */
export function loadCodec<Module>(name: string, loading: Promise<Module>): Promise<Module> {
  return loading.catch((cause: unknown) => {
    const advice = `Run \`npm install --save-dev ${CODEC_PACKAGES}\`.`;
    const message = `Compressing sounds needs ${name}. ${advice}`;
    throw new QuestCacheError("unsupported", message, { cause });
  });
}

/**
 * Decodes a file to the length that its header gives, and frees the decoder. `padding` is how many
 * samples the format allows after that.
 */
export async function runDecoder(
  decoder: Decoder,
  bytes: Uint8Array,
  { channelCount, length }: SoundFormat,
  padding = 0,
): Promise<Float32Array[]> {
  const channels = Array.from({ length: channelCount }, () => new Float32Array(length));
  let count = 0;
  const keep = ({ channelData, samplesDecoded, errors }: Decoded): void => {
    if (errors.length > 0 || count + samplesDecoded > length + padding) throw damaged();
    const wanted = Math.min(samplesDecoded, length - count);
    if (wanted > 0) {
      channels.forEach((samples, at) => samples.set(channelData[at].subarray(0, wanted), count));
    }
    count += samplesDecoded;
  };
  await decoder.ready;
  try {
    for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
      keep(await decoder.decode(bytes.subarray(at, at + CHUNK_BYTES)));
    }
    if (decoder.flush) keep(await decoder.flush());
  } catch {
    throw damaged();
  } finally {
    decoder.free();
  }
  if (count < length) throw cutOff();
  return channels;
}
