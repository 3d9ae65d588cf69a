import { isPlain } from '../../../base/values/encode.ts';
import type { Outline } from '../../../kits/documents/outline.ts';
import type { Row } from './batch.ts';

export interface Format {
  head: string;
  line(row: Row): string;
}

const OWN = ['file', 'status', 'doubts', 'error', 'method', 'id', 'command'];
const DEEPEST = 4;
const FORMULA = /^[\s\p{Cc}\p{Cf}]*[=+\-@＝＋－＠]|^[\t\r\n]/u;
/** Text that a spreadsheet would take for a number or a date, and change: `007`, a long account number, `1E5`, `3-4`. */
const FRAGILE = /^(?:0\d+|\d{12,}|\d+e[+-]?\d+|\d{1,4}[-/]\d{1,2}|\d{1,2}[-/]\d{4})$/i;

export const JSON_LINES: Format = { head: '', line: (row) => `${plainJson(row)}\n` };

/** A column for each field, and JSON for a list. The byte-order mark tells Excel that it is UTF-8. */
export function csv(outline: Outline, decimalComma: boolean): Format {
  const paths = columnsOf(outline);
  const names = paths.map((path) => path.join('.')).map((name) => (OWN.includes(name) ? `value.${name}` : name));
  const join = (cells: readonly unknown[]): string =>
    `${cells.map((value) => cell(value, decimalComma)).join(decimalComma ? ';' : ',')}\r\n`;
  return {
    head: `\ufeff${join([...OWN.slice(0, 2), ...names, ...OWN.slice(2)])}`,
    line({ file, status, value, doubts = [], error, method, id, command }) {
      const values = paths.map((path) => path.reduce<unknown>((at, key) => (isPlain(at) ? at[key] : null), value));
      const said = doubts.map(({ field, message }) => (field ? `${field}: ${message}` : message)).join(' ');
      return join([file, status, ...values, said, error?.message, method, id, command]);
    },
  };
}

function columnsOf(outline: Outline, path: readonly string[] = []): (readonly string[])[] {
  if (outline.keys.length === 0 || path.length === DEEPEST) return [path];
  return outline.keys.flatMap((key) => columnsOf(outline.child(key), [...path, key]));
}

function cell(value: unknown, decimalComma: boolean): string {
  if (value === undefined || value === null) return '';
  if (typeof value === 'number') return decimalComma ? String(value).replace('.', ',') : String(value);
  if (value instanceof Date) return value.toISOString().replace('T00:00:00.000Z', '');
  const text = typeof value === 'object' ? plainJson(value) : String(value);
  const risky = !/^-\d{1,11}(?:\.\d+)?$/.test(text) && (FORMULA.test(text) || FRAGILE.test(text));
  // A spreadsheet that expects the other separator would begin a new cell there, even inside quotes.
  const safe = `${risky ? "'" : ''}${text.replace(decimalComma ? /([,\t\r\n] *)(?=[=+@]|-\D)/g : /([;\t\r\n] *)(?=[=+@]|-\D)/g, "$1'")}`;
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

function plainJson(value: unknown): string {
  return JSON.stringify(value, (_key, item: unknown) => (typeof item === 'bigint' ? String(item) : item));
}
