import { messageOf, PerdureError } from '../../../base/errors/perdure-error.ts';
import { decode } from '../../../base/values/decode.ts';
import { oneLine } from '../output/text.ts';

/** Parses JSON, with the tagged forms of Date, Map, Set, BigInt and bytes. An error names `source` and the place. */
export function parseJson(text: string, source: string): unknown {
  if (text.trim() === '') throw new PerdureError('USAGE', `${source} is empty, and should be JSON.`);
  if (isJson(text)) return decode(JSON.parse(text));

  const at = faultIn(text);
  const lines = text.slice(0, at).split(/\r\n?|\n/);
  const found =
    at < text.length
      ? `it goes wrong at ${oneLine(text.slice(at).split(/[\r\n]/)[0] || 'the line break', 30)}`
      : 'it ends too soon';
  const column = (lines.at(-1)?.length ?? 0) + 1;
  throw new PerdureError('USAGE', `${source} is not valid JSON (line ${lines.length}, column ${column}): ${found}`);
}

export function isJson(text: string): boolean {
  return complaintAbout(text) === undefined;
}

/** The length of the longest start of the text that more text could make valid. V8 does not always give the place. */
function faultIn(text: string): number {
  let [good, bad] = [0, text.length + 1];
  while (bad - good > 1) {
    const length = (good + bad) >> 1;
    const complaint = complaintAbout(text.slice(0, length)) ?? 'Unexpected end';
    const position = /at position (\d+)(?: \(.*\))?$/.exec(complaint)?.[1];
    if (complaint.startsWith('Unexpected end') || Number(position) >= length) good = length;
    else bad = length;
  }
  return good;
}

function complaintAbout(text: string): string | undefined {
  try {
    JSON.parse(text);
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}
