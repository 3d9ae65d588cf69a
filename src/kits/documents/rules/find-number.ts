import { CREDIT_NOTE } from './credit-note.ts';
import { findDates } from './dates.ts';
import { doubtsOf, type Finding } from './finding.ts';
import { headingIn, isUnsure, type Line, type Span, spanOf } from './lines.ts';
import { REFERENCE } from './reference.ts';

interface Candidate {
  text: string;
  rank: number;
  unsure: boolean;
  line: Line;
}

const INVOICE = String.raw`(?:(?:tax ?)?(?:[il1]nvoice|inv)|(?!ab|ver|be)[a-z]{0,12}rechnungs?|re(?=[-.])|honorarnote|facture|factuur|nota)(?: \(\d+\))?`;
const RECEIPT = '(?:receipt|rcpt|bill|doc|document|slip|check|beleg|bon|kassenbon|quittung|ticket)';
const NUMBER = '(?:(?:number|nummer|numero|num|no|nr|id|n[°º]|#)[.°]?)';

const label = (pattern: string): RegExp => new RegExp(`(?:^|[^a-z])(?:${pattern})$`);
const numbered = (kind: string): RegExp =>
  label(`(?:${kind})[-. ]{0,2}${NUMBER}|${NUMBER} (?:de (?:la )?|d')?(?:${kind})`);

/** Best first. A bare label has no word for "number", and must be followed closely by its value. */
const LABELS: readonly { pattern: RegExp; bare?: true }[] = [
  { pattern: numbered(CREDIT_NOTE) },
  { pattern: label(CREDIT_NOTE), bare: true },
  { pattern: numbered(INVOICE) },
  { pattern: label(INVOICE), bare: true },
  { pattern: numbered(RECEIPT) },
  { pattern: label('cash bill|^ *(?:receipt|bill)'), bare: true },
];
const UNDER_TITLE = LABELS.length;
const LONE_NUMBER = new RegExp(`(?:^|  )${NUMBER}$`);
const TITLE = new RegExp(`^(?:[a-z]+ )?(?:${INVOICE}|${CREDIT_NOTE})\\W?$`);
/** A number may have a few capitals ahead of it, as in "RE 2024/17". */
const TOKEN = /(?:(?<=[:#.] {1,40})(?!NO|NR|ID)[A-Z]{1,3} (?=\d))?[A-Za-z0-9](?:[\w/.-]{0,38}[A-Za-z0-9])?/g;
const NAMES_ONE = new RegExp(`${INVOICE}|${RECEIPT}|${CREDIT_NOTE}|\\b(?:number|nummer|numero|no|nr)\\b|n[°º]|#`);
const MAX_LABEL = 50;

/** The invoice's or receipt's own number, as printed. */
export function findNumber(lines: readonly Line[]): Finding<string> {
  const candidates = lines.flatMap(candidatesOf).sort((a, b) => a.rank - b.rank);
  const [best] = candidates;
  if (!best) return { value: null, doubts: ['No invoice number was found.'] };
  const rival = candidates.find((other) => other.rank === best.rank && other.text !== best.text);
  const unsure = candidates.every((other) => other.text !== best.text || other.unsure);
  return {
    value: best.text,
    source: best.line.source,
    doubts: doubtsOf(
      rival && `The invoice number could be ${best.text} or ${rival.text}.`,
      unsure && `The invoice number ${best.text} may be misread or incomplete.`,
    ),
  };
}

function candidatesOf(line: Line): Candidate[] {
  if (!NAMES_ONE.test(line.plain) && !NAMES_ONE.test(line.above?.plain ?? '')) return [];
  const dates = findDates(line.plain);
  return [...line.text.matchAll(TOKEN)].flatMap((match): Candidate[] => {
    const [text] = match;
    const span = spanOf(match);
    const isDate = dates.some((date) => date.start <= span.start && span.end <= date.end);
    const isPrice = /^\d+(?:[.,]\d{3})*[.,]\d\d(?![\w./-])/.test(line.text.slice(span.start));
    const rank = /\d/.test(text) && !isDate && !isPrice ? rankOf(line, span) : -1;
    if (rank < 0) return [];
    const after = line.text.slice(span.end);
    const goesOn =
      /^(?: [-/]? ?\d|[^\s,;:.)|]|[,:]\d)/.test(after) &&
      !dates.some(({ start }) => start > span.end && start < span.end + 4);
    const confusable =
      line.scanned && (/\d[OoIl]|[Ool]\d|\d[SB]\d/.test(text) || /[$§€£]/.test(line.text.charAt(span.start - 1)));
    const unsure =
      isUnsure(line.text, span) || goesOn || confusable || (LABELS[rank]?.bare === true && text.length < 3);
    const groups = /^(?: \d{2,6}){1,4}(?= {2}|$)/.exec(after)?.[0] ?? '';
    return [{ text: text + groups, rank, unsure, line }];
  });
}

/** The place in `LABELS` of the label beside or over a word, or -1. */
function rankOf(line: Line, span: Span): number {
  const before = line.plain.slice(0, span.start);
  const after = line.text.slice(span.end);
  const fillsCell = /(?:^| {2}|#) ?$/.test(before.slice(-4)) && /^(?:\[\?\])?(?: {2}| ?$)/.test(after);
  const beside = labelEnding(before);
  const heading = fillsCell ? labelEnding(headingIn(line.above, span)) : '';
  if (REFERENCE.test(beside.split('  ').at(-1) ?? '') || REFERENCE.test(heading)) return -1;
  const rank = LABELS.findIndex(({ pattern }) => pattern.test(beside));
  // Far from a title such as "Invoice" stands an unrelated column, such as an address.
  if (rank >= 0 && (fillsCell || !LABELS[rank]?.bare || !before.endsWith('  '))) return rank;
  // "No. 12, Mill Road" is an address.
  const lone = (LONE_NUMBER.test(beside) && !/^(?:,| [A-Za-z]{3})/.test(after)) || LONE_NUMBER.test(heading);
  if (lone && [line.above, line.above?.above].some((above) => above?.cells.some(({ text }) => TITLE.test(text))))
    return UNDER_TITLE;
  return heading ? LABELS.findIndex(({ pattern }) => pattern.test(heading)) : -1;
}

function labelEnding(text: string): string {
  let end = text.length;
  while (end > 0 && !/[a-z0-9#°º)]/.test(text.charAt(end - 1))) end--;
  return text
    .slice(Math.max(0, end - MAX_LABEL), end)
    .replace(/(?<=no|nr|number)[.: ]{0,3}#$/, '')
    .replace(/: ?#$/, ' #');
}
