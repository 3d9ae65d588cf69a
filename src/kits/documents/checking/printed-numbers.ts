import { findAmounts } from '../rules/amounts.ts';
import { findDates } from '../rules/dates.ts';
import { isUnsure, type Line, type Span, spanOf } from '../rules/lines.ts';
import { OCR_UNSURE, Sightings } from './sighting.ts';

/** What the amount scanner passes over: rates, and numbers with one decimal or with three and more. */
const NUMBER =
  /(?<!\d|\d[.,:/-])(?<whole>\d{1,3}(?:[.,']\d{3})+(?=[.,]\d)|\d+)(?:[.,](?<fraction>\d+))?(?!\d|[.,:/-]\d)/g;
const THOUSANDS_OR_DECIMALS = /^[1-9]\d{0,2}([.,])\d{3}$/;

/** Every number in the lines, under each value that it can mean. The digits of a date are no number. */
export function printedNumbers(lines: readonly Line[]): Sightings<number> {
  const found = new Sightings<number>();
  const point = decimalMarkOf(lines);
  lines.forEach(({ text, plain }, at) => {
    const dates = findDates(plain);
    const doubtAt = (span: Span): string | false => isUnsure(text, span) && OCR_UNSURE;
    const amounts = findAmounts(text).filter((amount) => !dates.some(overlapping(amount)));
    for (const amount of amounts) {
      const printed = text.slice(amount.start, amount.end);
      const value = amount.cents / 100;
      const mark = THOUSANDS_OR_DECIMALS.exec(printed)?.[1];
      if (!mark) {
        found.add(value, at, doubtAt(amount) || (amount.unsure && `"${printed}" may be two numbers.`));
        continue;
      }
      const decimals = Number((value / 1000).toFixed(3));
      const known = point ?? (/[$£¥₹] ?$/.test(text.slice(0, amount.start)) ? '.' : undefined);
      const either = `"${printed}" can mean ${value} or ${decimals}.`;
      found.add(value, at, doubtAt(amount) || ((known ?? mark) === mark && either));
      found.add(decimals, at, doubtAt(amount) || (known !== mark && either));
    }
    for (const match of text.matchAll(NUMBER)) {
      const span = spanOf(match);
      const around = amounts.find(overlapping(span));
      const printed = around && text.slice(around.start, around.end);
      if (dates.some(overlapping(span)) || (printed && !printed.includes(' '))) continue;
      const { whole = '', fraction = '0' } = match.groups ?? {};
      const sign = /(?:^|[\s(])-$/.test(text.slice(0, span.start)) ? '-' : '';
      const digits = `${sign}${whole.replace(/\D/g, '')}.${fraction}`;
      const doubt = doubtAt(span) || (printed !== undefined && `It may be only a part of "${printed}".`);
      found.add(Number(digits), at, doubt);
      if (/^ ?%/.test(text.slice(span.end))) found.add(Number(`${digits}e-2`), at, doubt);
    }
  });
  return found;
}

function overlapping(one: Span): (other: Span) => boolean {
  return (other) => one.start < other.end && other.start < one.end;
}

/** The mark before the cents, if all the amounts that have cents agree on it. */
function decimalMarkOf(lines: readonly Line[]): string | undefined {
  const marks = lines.flatMap(({ text }) =>
    findAmounts(text).flatMap(({ start, end }) => /([.,])\d\d$/.exec(text.slice(start, end))?.[1] ?? []),
  );
  return new Set(marks).size === 1 ? marks[0] : undefined;
}
