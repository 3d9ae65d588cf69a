import { cellsOf } from './lines.ts';

/** What an amount is, by its label. `gross` says that it includes everything; `due` may be net of payments. */
export type Role =
  'gross' | 'due' | 'total' | 'subtotal' | 'tax' | 'charge' | 'discount' | 'rounding' | 'paid' | 'change' | 'other';

/** "Total" allows for the letters that OCR confuses in till print. */
const TOTAL = String.raw`(?:\b[t1i][o0u][t1i]aa?[l1i](?:e|bedrag|betrag)?\b|\bgesamt|summe\b)`;
const TAX = String.raw`\b(?:tax(?:es)?|vat|[ghps]st|mwst|ust|tva|btw|(?:mehrwert|umsatz)?steuer)\b`;

const any = (...patterns: string[]): RegExp => new RegExp(patterns.join('|'));

/** The first match wins, so narrow labels come before the wide ones that they contain. */
const ROLES: readonly (readonly [Role, RegExp])[] = [
  ['other', /\b(?:qty|quantity|points?|sav(?:ed|ings?)|weight|hours|previous|capital|anzahl|aantal|gewicht)\b/],
  ['other', any(`${TOTAL} (?:items?|articles?|\\S{1,4} ?%)`, `\\b(?:included in|line|unit) ${TOTAL}`)],
  ['change', /\b[cu]hange\b|ruckgeld|zuruck|wisselgeld|\brendu\b|\bterug\b/],
  ['subtotal', /\bsub ?-?t[o0uc]|sous.total|zwischensumme|\bexcl|\bexkl|\bex\.? (?:vat|btw|gst)|\bh\.?t\b|hors tax/],
  ['subtotal', /(?:before|w\/o|without|pre).tax|\buntaxed|\btaxable|netto|\bnet amount|\bohne (?:mwst|ust)/],
  ['gross', /grand total|\bt\.?t\.?c\b|brutto|\bgross\b|rechnungs(?:betrag|summe)|end(?:betrag|summe)|factuurbedrag/],
  [
    'gross',
    /invoice (?:total|amount)|total invoice|factuur ?totaal|eindtotaal|total general|(?:total|montant) facture/,
  ],
  ['gross', any(`(?:${TOTAL}|amount|bedrag).{0,20}\\b(?:in[ck]l?|in[ck]lu\\w{1,6}|with|after)\\b`)],
  ['gross', any(`rounded ${TOTAL}`, `${TOTAL} rounded`)],
  ['due', /\b(?:amount|balance|total|payment) due\b|payable|\bto pay\b|a payer|a regler|te betalen|te voldoen/],
  ['due', /zu zahlen|zahlbetrag|montant du\b/],
  ['rounding', /r[ou]und|arrondi|afrond/],
  ['discount', /\bdisc|rabatt|remise|korting|skonto|voucher|coupon/],
  ['tax', any(TAX)],
  ['charge', /service ch|shipping|delivery|freight|postage|\btip\b|gratuity|versand|\bporto?\b|livraison|verzend/],
  ['paid', /\b(?:[cl]ash|paid|tender\w*|payments?|deposit|visa|master\w*|amex|card|credit|debit)\b/],
  ['paid', /\b(?:bar|gegeben|bezahlt|anzahlung|\w*karte|especes|carte|cb|acompte|contant|pin|betaald)\b/],
  ['total', any(TOTAL)],
];

const NAMES_A_TOTAL = any(TOTAL);
const QUALIFIER = any(String.raw`^(?:sub|sous|grand|net+|invoice|line)\W?$`, `^${TAX}$`);

export function roleOf(label: string): Role {
  const words = ownWords(label);
  return ROLES.find(([, pattern]) => pattern.test(words))?.[0] ?? 'other';
}

/** Drops what a neighbouring column, such as the bank details, put on the same line ahead of a total's label. */
function ownWords(label: string): string {
  const cells = cellsOf(label).map((cell) => cell.text);
  let first = cells.findLastIndex((cell) => NAMES_A_TOTAL.test(cell));
  if (QUALIFIER.test(cells[first - 1] ?? '')) first--;
  return cells.slice(Math.max(first, 0)).join(' ');
}
