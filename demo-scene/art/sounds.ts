import type { SoundName } from "../game/catalog.js";
import { Dice } from "../game/dice.js";

interface Note {
  readonly at: number;
  /** In semitones from the A at 440 Hz. A note without one is a burst of noise. */
  readonly pitch?: number;
  readonly seconds: number;
  readonly volume: number;
}

const RATE = 32_000;
const ATTACK_SECONDS = 0.006;
const BEAT = 0.3;
/** A minor, F, C and G, from the root up. */
const CHORDS = [
  [-12, -5, 0, 3],
  [-16, -9, -4, 0],
  [-9, -2, 3, 7],
  [-14, -7, -2, 2],
];
const PICKING = [0, 1, 2, 3, 2, 3, 1, 2];

function arpeggio(pitches: readonly number[], gap: number, seconds: number, volume = 0.2): Note[] {
  return pitches.map((pitch, turn) => ({ at: turn * gap, pitch, seconds, volume }));
}

/** A sound's length, and its notes. One that rings past the end goes on at the start, as in a loop. */
const SCORES: Record<SoundName, [seconds: number, notes: Note[]]> = {
  theme: [
    CHORDS.length * PICKING.length * BEAT,
    arpeggio(
      CHORDS.flatMap((chord) => PICKING.map((string) => chord[string])),
      BEAT,
      1.4,
      0.1,
    ),
  ],
  talk: [0.3, arpeggio([3, 8], 0.07, 0.2)],
  hit: [0.25, [{ at: 0, seconds: 0.12, volume: 0.3 }, ...arpeggio([-22], 0, 0.22, 0.35)]],
  pickup: [0.5, arpeggio([15, 22], 0.08, 0.4)],
  reward: [1.2, arpeggio([3, 7, 10, 15], 0.12, 0.8)],
  portal: [1.8, arpeggio([-5, -1, 1, 3, 7, 9, 11, 13, 15, 19], 0.09, 0.9, 0.12)],
};

/** A WAV file of plucked notes. The same name always gives the same bytes. */
export function generateSound(name: SoundName): Uint8Array {
  const [length, notes] = SCORES[name];
  const samples = new Float32Array(Math.round(length * RATE));
  const dice = new Dice("sound", name);
  for (const { at, pitch, seconds, volume } of notes) {
    for (let index = 0; index < seconds * RATE; index++) {
      const time = index / RATE;
      const envelope = Math.min(1, time / ATTACK_SECONDS) * (1 - time / seconds) ** 3;
      const wave = pitch === undefined ? dice.spread(1) : pluck(440 * 2 ** (pitch / 12), time);
      samples[(Math.round(at * RATE) + index) % samples.length] += volume * envelope * wave;
    }
  }
  return encodeWav(samples);
}

/** The overtones of a string die away before its fundamental. */
function pluck(hertz: number, time: number): number {
  const phase = 2 * Math.PI * hertz * time;
  const overtones = 0.5 * Math.sin(2 * phase) + 0.25 * Math.sin(3 * phase);
  return Math.sin(phase) + overtones * Math.exp(-6 * time);
}

function encodeWav(samples: Float32Array): Uint8Array {
  const [headerBytes, pcm, mono, sampleBytes] = [44, 1, 1, 2];
  const file = Buffer.alloc(headerBytes + sampleBytes * samples.length);
  file.write("RIFF", 0);
  file.writeUInt32LE(file.length - 8, 4);
  file.write("WAVEfmt ", 8);
  file.writeUInt32LE(16, 16);
  file.writeUInt16LE(pcm, 20);
  file.writeUInt16LE(mono, 22);
  file.writeUInt32LE(RATE, 24);
  file.writeUInt32LE(RATE * sampleBytes, 28);
  file.writeUInt16LE(sampleBytes, 32);
  file.writeUInt16LE(8 * sampleBytes, 34);
  file.write("data", 36);
  file.writeUInt32LE(file.length - headerBytes, 40);
  samples.forEach((sample, index) =>
    file.writeInt16LE(Math.round(sample * 0x7fff), headerBytes + sampleBytes * index),
  );
  return file;
}
