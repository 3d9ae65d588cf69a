import { type Amount, findAmounts } from './amounts.ts';
import type { Line } from './lines.ts';

const DIGIT_FOR: Record<string, string> = { O: '0', o: '0', I: '1', l: '1', S: '5', B: '8' };
/** A price with letters for some digits. It begins a word, or follows a currency. */
const MISREAD = /(?<=^|[- :$€£]|RM)[\dOoIlSB][\dOoIlSB,]{0,8}\. ?[\dOoIlSB]{2}(?![\dA-Za-z])/g;
/** A price at the end of a line, whose point was read as a space. */
const POINT_LOST = /(?<=(?: {2}|[:$€£] ?|RM ?)\d{1,4}(?:\[\?\])?) (?=\d\d(?:\[\?\])?(?: [A-Z]{1,2})?\W{0,9}$)/;

/** A line's prices, or else the number that ends it. What had to be mended to be read is unsure. */
export function amountsOfLine(line: Line): Amount[] {
  const text = line.scanned ? mend(line.text) : line.text;
  const numbers = findAmounts(text).map((amount) =>
    text.slice(amount.start, amount.end) === line.text.slice(amount.start, amount.end)
      ? amount
      : { ...amount, unsure: true },
  );
  const priced = numbers.filter((amount) => amount.hasDecimals);
  return priced.length > 0 ? priced : numbers.slice(-1).filter((amount) => endsLine(line, amount));
}

/** Mends misread characters one for one, so that offsets into the line stay valid. */
function mend(text: string): string {
  const toDigits = (word: string): string => word.replace(/[A-Za-z]/g, (letter) => DIGIT_FOR[letter] ?? letter);
  return text.replace(MISREAD, (word) => (/\d/.test(word) ? toDigits(word) : word)).replace(POINT_LOST, '.');
}

function endsLine({ plain }: Line, { start, end }: Amount): boolean {
  const before = plain.slice(Math.max(0, start - 20), start);
  const isId =
    /(?:\b(?:no|nr|id|reg)|nummer|number|#|n°)\W{0,9}[a-z]{0,3}$|\w{4}$/.test(before) ||
    /^(?:0\d\d\d|\d{8})/.test(plain.slice(start, end));
  return !isId && /^ ?(?:[€$£¥]|[a-z]{2,3})?\W*$/.test(plain.slice(end));
}

export function hasCurrency({ text }: Line, { start, end }: Amount): boolean {
  const before = text.slice(Math.max(0, start - 6), start);
  return /(?:[€$£¥₹]|\b(?:[A-Z]{3}|RM|Rs\.?)) ?$/.test(before) || /^ ?(?:[€$£]|[A-Z]{3}\b)/.test(text.slice(end));
}
