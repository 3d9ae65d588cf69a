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
const CUSTOMARY_TERMS = [7, 10, 14, 15, 21, 28, 30, 31, 45, 60, 90];
const SLASHED = /(?<![\w/])\d\d?\/\d\d?\/\d\d/;
const DECLARED = { 'day-first': 'dayFirst', 'month-first': 'monthFirst' } as const;
const DAY = 86_400_000;

/**
 * Whether a document writes the day or the month first. Its other dates or its terms of payment can settle that. Its
 * language or country cannot where the date has slashes, since software set to American English is used everywhere.
 * The user's word settles it too, unless the document speaks against it.
 */
export function dateOrderOf(dates: readonly Dated[], lines: readonly Line[]): DateOrder {
  const declared = lines[0]?.dateOrder && DECLARED[lines[0].dateOrder];
  const [proven, contrary] = new Set(dates.flatMap((date) => (date.proves && !date.unsure ? [date.proves] : [])));
  if (proven && !contrary) return { order: proven, certain: (declared ?? proven) === proven };
  const terms = lines.flatMap((line) => [...line.plain.matchAll(TERM)].map(([, net, days]) => Number(net ?? days)));
  const byTerms = orderGiving(terms, dates);
  if (byTerms) return { order: byTerms, certain: !contrary && (declared ?? byTerms) === byTerms };
  const byCustom = orderGiving(CUSTOMARY_TERMS, dates);
  if (declared) return { order: declared, certain: !contrary && (byCustom ?? declared) === declared };

  const dollars = mentions(lines, DOLLARS);
  const places = placesOf(lines);
  const european = mentions(lines, DAY_FIRST_LANGUAGE);
  const american = places.length > 0 ? places.includes('USD') && (dollars || places.length === 1) : dollars;
  const local = american && !european ? 'monthFirst' : 'dayFirst';
  const certain = byCustom ? byCustom === local : european && !dollars && !mentions(lines, SLASHED);
  return { order: byCustom ?? local, certain: certain && !contrary };
}

/** The one order in which the due date is one of these numbers of days after the date of issue. */
function orderGiving(terms: readonly number[], dates: readonly Dated[]): Order | undefined {
  const issued = dates.find((date) => date.rank === RANK.issue) ?? dates.find((date) => date.rank === RANK.date);
  const due = dates.find((date) => date.rank === RANK.due);
  if (!issued || !due) return undefined;
  const fitting = ORDERS.filter((order) => terms.includes((Date.parse(due[order]) - Date.parse(issued[order])) / DAY));
  return fitting.length === 1 ? fitting[0] : undefined;
}
