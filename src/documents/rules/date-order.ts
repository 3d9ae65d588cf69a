import type { PrintedDate } from './dates.ts';
import type { Line } from './lines.ts';

export interface DateOrder {
  order: 'dayFirst' | 'monthFirst';
  certain: boolean;
}

const DAY_FIRST_LANGUAGE =
  /\b(?:rechnung\w*|datum|summe|betrag|factuur\w*|totaal|bedrag|facture|montant|ttc|a payer)\b/;
const DOLLARS = /\$ ?[\d,]{1,12}\.\d\d|\d ?\$|\b(?:usd|cad)\b|united states/;

/** Whether a document writes the day or the month first. Only its other dates or its language can settle that. */
export function dateOrderOf(dates: readonly PrintedDate[], lines: readonly Line[]): DateOrder {
  const [proven, contrary] = new Set(dates.flatMap((date) => (date.proves && !date.unsure ? [date.proves] : [])));
  if (proven && !contrary) return { order: proven, certain: true };
  const mentions = (pattern: RegExp): boolean => lines.some((line) => pattern.test(line.plain));
  const dollars = mentions(DOLLARS);
  if (mentions(DAY_FIRST_LANGUAGE)) return { order: 'dayFirst', certain: !contrary && !dollars };
  return { order: dollars ? 'monthFirst' : 'dayFirst', certain: false };
}
