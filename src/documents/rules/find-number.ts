import { findDates } from './dates.ts';
import { doubtsOf, type Finding } from './finding.ts';
import { headingOver, isUnsure, type Line, spanOf } from './lines.ts';

interface Candidate {
  text: string;
  rank: number;
  unsure: boolean;
  line: Line;
}

const INVOICE = '(?:invoice|inv|rechnungs?|facture|factuur|credit note|gutschrifts?)';
const RECEIPT = '(?:receipt|bill|doc|document|slip|beleg|bon|kassenbon|quittung|ticket)';
const NUMBER = '(?:(?:number|nummer|numero|num|no|nr|id|n[°º]|#)[.°]?)';

const label = (pattern: string): RegExp => new RegExp(`(?:^|[^a-z])(?:${pattern})$`);

/** Best first. A label with no word for "number" must be followed closely by its value. */
const LABELS: readonly RegExp[] = [
  label(`${INVOICE}[-. ]{0,2}${NUMBER}|${NUMBER} (?:de (?:la )?)?facture`),
  label(INVOICE),
  label(`${RECEIPT}[-. ]{0,2}${NUMBER}`),
];
const BARE = 1;
const LONE_NUMBER = new RegExp(`^${NUMBER}$`);
const TITLE = new RegExp(`\\b${INVOICE}\\W?$`);
const TOKEN = /[A-Za-z0-9](?:[\w/.-]{0,38}[A-Za-z0-9])?/g;

/** The invoice's or receipt's own number, as printed. */
export function findNumber(lines: readonly Line[]): Finding<string> {
  const candidates = lines.flatMap(candidatesOf).sort((a, b) => a.rank - b.rank);
  const [best] = candidates;
  if (!best) return { value: null, doubts: ['No invoice number was found.'] };
  const rival = candidates.find((other) => other.rank === best.rank && other.text !== best.text);
  return {
    value: best.text,
    source: best.line.source,
    doubts: doubtsOf(
      rival && `The invoice number could be ${best.text} or ${rival.text}.`,
      best.unsure && `The invoice number ${best.text} may be misread or incomplete.`,
    ),
  };
}

function candidatesOf(line: Line): Candidate[] {
  const dates = findDates(line.plain);
  return [...line.text.matchAll(TOKEN)].flatMap((match): Candidate[] => {
    const [text] = match;
    const span = spanOf(match);
    const isDate = dates.some((date) => date.start <= span.start && span.end <= date.end);
    if (!/\d/.test(text) || /^\d+[.,]\d\d(?![\w./-])/.test(line.text.slice(span.start)) || isDate) return [];

    const before = line.plain.slice(0, span.start);
    const after = line.text.slice(span.end);
    const fillsCell = /(?:^| {2}|#) ?$/.test(before) && /^(?:\[\?\])?(?: {2}| ?$)/.test(after);
    const beside = withoutPunctuation(before);
    const heading = withoutPunctuation(headingOver(line, span));
    let rank = LABELS.findIndex((pattern) => pattern.test(beside));
    // Far from a title such as "Invoice" stands an unrelated column, such as an address.
    if (rank === BARE && !fillsCell && before.endsWith('  ')) rank = -1;
    if (rank < 0 && LONE_NUMBER.test(beside.split('  ').at(-1)?.trim() ?? '') && TITLE.test(heading)) {
      rank = /^(?:,| [A-Za-z]{3})/.test(after) ? -1 : BARE;
    }
    if (rank < 0 && fillsCell) rank = LABELS.findIndex((pattern) => pattern.test(heading));
    if (rank < 0) return [];
    const goesOn =
      /^ [-/]? ?\d/.test(after) && !dates.some((date) => date.start > span.end && date.start < span.end + 4);
    const unsure = isUnsure(line.text, span) || goesOn || /[$§€£]$/.test(before) || (rank === BARE && text.length < 3);
    return [{ text, rank, unsure, line }];
  });
}

function withoutPunctuation(text: string): string {
  let end = text.length;
  while (end > 0 && !/[a-z0-9#°º]/.test(text.charAt(end - 1))) end--;
  return text
    .slice(0, end)
    .replace(/(?<=no|nr|number)[.: ]{0,3}#$/, '')
    .replace(/: ?#$/, ' #');
}
