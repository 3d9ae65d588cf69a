import { anyOf, cellsOf } from './lines.ts';

/**
 * What an amount is, by its label. `gross` says that it includes everything. `due` may be net of payments, or include
 * `arrears`, which are owed from before.
 */
export type Role =
  | 'gross'
  | 'due'
  | 'total'
  | 'subtotal'
  | 'tax'
  | 'charge'
  | 'discount'
  | 'rounding'
  | 'paid'
  | 'change'
  | 'arrears'
  | 'other';

/** "Total" allows for the letters that OCR confuses in till print. */
const TOTAL = String.raw`(?:\b(?:[t1i7f][o0uc][t1if][ae]a?[l1i]|ttl|tot(?=\W*$))(?:e|bedrag|betrag)?\b|\bgesamt|summe\b)`;
export const TAX = String.raw`(?:\b(?:tax(?:es?)?|vat|[cis]?gst|[hpqs6]st|mwst|m?ust|t\.?v\.?a|tps|tvq|btw)\b|steuer(?:betrag)?\b)`;

/** What tells a net from a subtotal, which on a receipt may include the tax. */
export const WITHOUT_TAX = anyOf(
  /\bex[ck]l|\bex\.? (?:vat|btw|gst)|\bh\.?t\b|hors t|(?:before|w\/o|without|pre).(?:tax|vat|gst)|\buntaxed/,
  /\btaxable|netto(?! te)|\bnet amount|\bgoods (?:total|value)|^\W*net\W*$|\bohne (?:mwst|ust)|grondslag|maatstaf/,
);

/** The first match wins, so narrow labels come before the wide ones that they contain. */
const ROLES: readonly (readonly [Role, RegExp])[] = [
  ['arrears', /(?:previous|prior|last|opening) (?:bal|bill|stat)|past due|overdue|arrears|(?:brought|balance) forward/],
  ['arrears', /ausstehend|ruckstand|saldovortrag|solde (?:prec|anter)|ancien solde|vorige? (?:saldo|factuur)/],
  ['other', /\b(?:q[t1]y|quantity|points?|sav(?:ed|ings?)|weight|hours|anzahl|aantal|gewicht|voordeel|ubertrag)\b/],
  ['other', anyOf(`${TOTAL} (?:items?|articles?|units?|\\S{1,4} ?%)`, `\\b(?:line|unit|page) ${TOTAL}`)],
  ['other', /(?:netto|brutto|einzel)preis|(?:card|point|loyalty) balance|year.to.date|fidelite|guthaben|spaar/],
  ['change', /\b[cu]h[ae]nge\b|^\W*ch?g\W*$|ruckgeld|zuruck|wisselgeld|\brendu\b|\ba rendre|\bterug\b/],
  [
    'tax',
    anyOf(`${TAX}.{0,12}\\b(?:payable|included in)`, `\\b(?:includes|dont|davon|enth\\w*|waarvan)\\b.{0,12}${TAX}`),
  ],
  ['subtotal', /\bsub ?-?t[o0uc]|sous.total|zwischensumme|positionssumme|warenwert|\bmerchandise/],
  ['subtotal', WITHOUT_TAX],
  ['gross', /grand total|\bt\.?t\.?c\b|brutto|\bgross\b|end(?:betrag|summe)|factuurbedrag|eindtotaal|total general/],
  ['gross', /(?:rechnungs|gutschrifts?)-?(?:betrag|beitrag|summe|total)|factuur ?totaal|total credit\b(?! card)/],
  [
    'gross',
    /(?:invoice|facture|bill) (?:total|amount|value)|(?:total|montant) (?:(?:for )?this |de la )?(?:invoice|facture)/,
  ],
  [
    'gross',
    anyOf(`(?:${TOTAL}|amount|amt|bedrag|betrag|montant).{0,20}\\b(?:in[ck]l?|in[ck]lu\\w{1,6}|with|after)\\b`),
  ],
  ['gross', anyOf(`rounded ${TOTAL}`, `${TOTAL}.{0,8} rounded`)],
  [
    'due',
    /\b(?:amount|amt|balance|total|payment|now) due\b|payable|\b(?:to|please) pay\b|a payer|a regler|montant du\W*$/,
  ],
  ['due', /zu zahlen|zahlbetrag|offener betrag|rest(?:betrag|summe)|te betalen|te voldoen|to be paid|\bsolde du\b/],
  ['paid', /abschlags(?:zahlung|rechnung)|\bcontactless\b|\bamount applied\b/],
  ['rounding', /\br[ou]u?nd|rundung|arrondi|afrond/],
  ['discount', /\bdisc|rabatt|nachlass|abschlag|remise|reduction|korting|voucher|coupon/],
  ['tax', anyOf(TAX)],
  [
    'charge',
    /\b(?:service|serv|svc|srv)\.? ?(?:ch|\d)|shipping|delivery|freight|postage|handling|\btip\b|gratuity|surcharge/,
  ],
  ['charge', /versand|fracht|zuschlag|trinkgeld|\bporto?\b|livraison|verzend/],
  ['paid', /\b(?:[cl]ash|paid|tend(?:er\w*)?|payments?|deposit|visa|master\w*|amex|card|credit|debit)\b/],
  ['paid', /\b(?:bar|gegeben|bezahlt|anzahlung\w*|\w{0,12}karte\w*|girocard|especes|carte|cb|acompte)\b/],
  ['paid', /\b(?:contant|pin(?:nen)?|betaald)\b/],
  ['total', anyOf(TOTAL)],
];

/** Lines about what would be owed on some condition or in another currency, and small print with a sum in it. */
const ASIDE = anyOf(
  /skonto|bei zahlung|escompte|bij betaling|\bif (?:paid|you pay)|due after|\blate (?:fee|pay)|suggested/,
  /(?:\d ?%.{0,6}\btip\b|^\W{0,40}\d\d ?%\W{1,20}\d).{0,30}total|\bcapital\b|kapital|indemnite|penalit|(?:vat|tax) purposes/,
  /for (?:your )?information|equivalent|exchange rate|zur information|gegenwert|umrechnung|pour information|contre-valeur|ter informatie/,
);
const NAMES_A_TOTAL = anyOf(TOTAL);
const QUALIFIER = anyOf(String.raw`^(?:sub|sous|grand|net+|invoice|line)\W?$`, `^${TAX}$`);
/** A longer phrase is a sentence, whose words do not label its amount. */
const MAX_LABEL_WORDS = 9;

export function roleOf(label: string): Role {
  if (!/[a-z]/.test(label)) return 'other';
  const cells = cellsOf(label).map((cell) => cell.text);
  if (cells.some((cell) => cell.split(' ').length > MAX_LABEL_WORDS)) return 'other';
  // A neighbouring column, such as the bank details or a count of items, may stand ahead of the label.
  const afterValue = cells.findLastIndex((cell) => /[a-z].*\d$/.test(cell)) + 1;
  let total = cells.findLastIndex((cell) => NAMES_A_TOTAL.test(cell));
  if (QUALIFIER.test(cells[total - 1] ?? '')) total--;
  const roleFrom = (first: number): Role | undefined => {
    const words = cells.slice(Math.max(first, 0)).join(' ');
    return ROLES.find(([, pattern]) => pattern.test(words))?.[0];
  };
  return (afterValue > total ? roleFrom(afterValue) : undefined) ?? roleFrom(total) ?? 'other';
}

export function isAside(plain: string): boolean {
  return ASIDE.test(plain);
}

export function isTotal(role: Role): boolean {
  return role === 'gross' || role === 'due' || role === 'total';
}
