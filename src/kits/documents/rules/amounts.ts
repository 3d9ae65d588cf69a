import { isUnsure, type Span } from './lines.ts';

export interface Amount extends Span {
  cents: number;
  /** False for a number without two decimals, which may as well be a count or a rate, or have lost its point to OCR. */
  hasDecimals: boolean;
  unsure: boolean;
}

const WHOLE = [
  String.raw`[1-9]\d{0,2}(?<group>[.,' ])\d{3}(?:\k<group>\d{3}){0,3}`,
  // Lakhs and crores
  String.raw`[1-9]\d?(?:,\d\d){1,3},\d{3}`,
  String.raw`\d{1,12}`,
  // Tills print ".50".
  String.raw`(?<=[ $£])(?=\.\d\d)`,
].join('|');
/** OCR may split an amount at its point, and mark the first half. */
const SPLIT = String.raw`(?:\[\?\])? ?`;
const DECIMALS = String.raw`${SPLIT}(?<point>[.,])${SPLIT}(?<fraction>\d\d|--?)`;
const AMOUNT = new RegExp(
  String.raw`(?<!\d|\d[.,:/'-])(?<whole>${WHOLE})(?:${DECIMALS}|[.,](?<tenths>\d))?(?!\d|[.,:/'-]\d| ?%)`,
  'g',
);
const MINUS_BEFORE = /(?:^|[^-\w])-(?:[A-Z]{0,2}[€$£¥₹] ?|[A-Z]{2,3} ?)?$|(?:[€$£¥₹]|\b[A-Z]{2,3})-$|[€$£] ?- $/i;
const MINUS_AFTER = /^(?:-(?![-\w])| ?CR\b)/i;

/** The numbers in a line that could be money. Dates, times and percentages are left out. */
export function findAmounts(text: string): Amount[] {
  return [...text.matchAll(AMOUNT)].map((match) => {
    const { whole = '', group, point, fraction, tenths } = match.groups ?? {};
    const span = { start: match.index, end: match.index + match[0].length };
    const before = text.slice(Math.max(0, span.start - 6), span.start);
    const after = text.slice(span.end, span.end + 6);
    const bracketed = /\((?:[€$£¥₹] ?|[A-Z]{3} )?$/.test(before) && /^(?: ?[€$£]| [A-Z]{3})?\)/.test(after);
    const negative = MINUS_BEFORE.test(before) || MINUS_AFTER.test(after) || bracketed;
    const cents = Number(whole.replace(/\D/g, '')) * 100 + (Number(fraction) || Number(tenths) * 10 || 0);
    // "3 125.00" is as likely to be a count and a price as three thousand.
    const oddlyGrouped = group !== undefined && (group === point || (group === ' ' && point === '.'));
    return {
      ...span,
      cents: negative && cents > 0 ? -cents : cents,
      hasDecimals: point !== undefined,
      unsure: oddlyGrouped || isUnsure(text, span),
    };
  });
}

export function formatCents(cents: number): string {
  return (cents / 100).toFixed(2);
}
