import { RANK } from './date-labels.ts';
import type { PrintedDate } from './dates.ts';
import { type Line, mentions } from './lines.ts';
import { placesOf } from './places.ts';

const ORDERS = ['dayFirst', 'monthFirst'] as const;
type Order = (typeof ORDERS)[number];
type Dated = PrintedDate & { rank?: number };

export interface DateOrder {
  order: Order;
  certain: boolean;
}

const DAY_FIRST_LANGUAGE =
  /\b(?:rechnung\w*|datum|summe|\w{0,9}betrag|factuur\w*|totaal|bedrag|facture|montant|ttc|a payer|especes)\b/;
const DOLLARS = /\$ ?[\d,]{1,12}\.\d\d|\d ?\$|\b(?:usd|cad)\b/;
const TERM = /\bnet ?(\d{1,3})\b|\b(\d{1,3}) (?:days|tagen?|jours|dagen)\b/g;
const DAY = 86_400_000;

/**
 * Whether a document writes the day or the month first. Its other dates, its terms of payment or its language can settle
 * that. Its country cannot, since software set to American English is used everywhere.
 */
export function dateOrderOf(dates: readonly Dated[], lines: readonly Line[]): DateOrder {
  const [proven, contrary] = new Set(dates.flatMap((date) => (date.proves && !date.unsure ? [date.proves] : [])));
  if (proven && !contrary) return { order: proven, certain: true };
  const byTerms = orderByTerms(dates, lines);
  if (byTerms) return { order: byTerms, certain: !contrary };
  const dollars = mentions(lines, DOLLARS);
  if (mentions(lines, DAY_FIRST_LANGUAGE)) return { order: 'dayFirst', certain: !contrary && !dollars };
  const places = placesOf(lines);
  const american = places.length > 0 ? places.includes('USD') && (dollars || places.length === 1) : dollars;
  return { order: american ? 'monthFirst' : 'dayFirst', certain: false };
}

/** The one order in which the due date is as many days after the date of issue as the terms say. */
function orderByTerms(dates: readonly Dated[], lines: readonly Line[]): Order | undefined {
  const issued = dates.find((date) => date.rank === RANK.issue) ?? dates.find((date) => date.rank === RANK.date);
  const due = dates.find((date) => date.rank === RANK.due);
  if (!issued || !due) return undefined;
  const terms = lines.flatMap((line) => [...line.plain.matchAll(TERM)].map(([, net, days]) => Number(net ?? days)));
  const fitting = ORDERS.filter((order) => terms.includes((Date.parse(due[order]) - Date.parse(issued[order])) / DAY));
  return fitting.length === 1 ? fitting[0] : undefined;
}
