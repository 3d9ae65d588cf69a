import { CREDIT_NOTE } from './credit-note.ts';
import { anyOf } from './lines.ts';
import { REFERENCE } from './reference.ts';

/** What a date is, by how likely that makes it the date of issue. `apart` stands alone, or has a label not known here. */
export const RANK = { issue: 4, date: 3, apart: 2, mention: 1, due: 0, somethingElse: -1 } as const;

export const DUE_DATE = /due date|date due|fallig|zahlungsziel|echeance|date limite|verval(?:dat|dag)/;
const DOCUMENT = `(?:invoice|inv|bill(?:ing)?|receipt|doc(?:ument)?|statement|tax|rechnungs?|beleg|fa[ck]tuu?re?|${CREDIT_NOTE})`;

/** The first match wins. "Invoice due date" is a due date, but "Rechnungs- und Lieferdatum" is a date of issue. */
const LABELS: readonly (readonly [number, RegExp])[] = [
  [RANK.somethingElse, anyOf(REFERENCE, /\bnext\b|skonto|escompte|discount|bei zahlung|due after/)],
  [
    RANK.issue,
    anyOf(`${DOCUMENT}[-. ]{0,2}(?:dat(?:e|um)|dt)\\W*$`, `date (?:of|de(?: la)?) (?:${DOCUMENT}|facturation)`),
  ],
  [
    RANK.issue,
    /(?:\bissued?|date of issue|tax point|ausgestellt|ausstellungs\w+|emission|\bemise?|billed)(?: \w{2,4})?(?: the)?\W*$/,
  ],
  [RANK.issue, /rechnungs(?:datum)? ?(?:-|\/|und)/],
  [
    RANK.due,
    anyOf(DUE_DATE, /\bdue\b|\bpay(?:able|ment)? (?:by|before|until|on)|\bremit|zahlbar|uberweis.{0,60}\bbis\b/),
  ],
  [
    RANK.due,
    /(?:payer|regler|payable) (?:avant |au plus tard )?le|uiterlijk|(?:betal|voldoe|verzoek).{0,80}\bvoor\W*$/,
  ],
  // The day of payment is a receipt's date, and not an invoice's.
  [RANK.mention, /\bpaid\b|\bexit\b/],
  [RANK.somethingElse, /until|\bexpir|valid|period|\bpayment|deliver|\bship|birth|\bthru\b|\bentry\b/],
  [
    RANK.somethingElse,
    /\border(?:ed)? (?:date|on)|of order|check.?(?:in|out)|arriv|depart|service date|\bstart|\bend\b/,
  ],
  [
    RANK.somethingElse,
    /\bbis\b|liefer|leistung|zeitraum|bestell|auftrag|a[nb]reise|livraison|commande|\bdevis|lever|orderdat|betaal/,
  ],
  [RANK.issue, anyOf(`${DOCUMENT}\\b.{0,40}\\b(?:dated|vom|du|van)\\W{0,3}$`)],
  [RANK.date, /(?:^|[^a-z -]|\b(?:trans\w*|sales?|purchase|biz|business))[- ]{0,2}(?:dated?|datum)(?:.{1,3}time)?\W*$/],
  [RANK.date, /, (?:le|den|am)$|^(?:fait a .{1,30} )?le$/],
  [RANK.apart, /date\b|datum/],
];

export function rankOf(label: string): number | undefined {
  return label ? LABELS.find(([, pattern]) => pattern.test(label))?.[0] : undefined;
}
