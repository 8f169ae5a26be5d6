import { parse, printParseErrorCode, type ParseError } from "jsonc-parser";
import { WorldError } from "./shape.js";

/** JSON as editors save it. `JSON.parse` would not always say where a slip is. */
export function parseJson(file: Uint8Array): unknown {
  const source = decode(file);
  const errors: ParseError[] = [];
  parse(source, errors, { disallowComments: true });
  if (errors.length === 0) return JSON.parse(source);
  const [{ error, offset }] = errors;
  const lines = source.slice(0, offset).split("\n");
  const place = `line ${lines.length}, column ${lines[lines.length - 1].length + 1}`;
  const problem = printParseErrorCode(error)
    .replace(/\B[A-Z]/g, " $&")
    .toLowerCase();
  const advice = /[“”‘’']/.test(source[offset] ?? "")
    ? ' Use straight double quotes, ".'
    : /,\s*[\]}]$/.test(source.slice(0, offset + 1))
      ? " Remove the comma before it."
      : "";
  throw new WorldError(place, `is not valid JSON: ${problem}.${advice}`);
}

function decode(file: Uint8Array): string {
  const encoding = { 0xff: "utf-16le", 0xfe: "utf-16be" }[file[0]] ?? "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(file);
  } catch {
    throw new WorldError("", "is in an unknown encoding. Save it as UTF-8.");
  }
}
