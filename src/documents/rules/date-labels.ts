/** How likely a date is to be the date of issue. */
export const RANK = { issue: 3, date: 2, unlabelled: 1, due: 0, somethingElse: -1 } as const;

/** The first match wins. "Invoice due date" is a due date, but "Rechnungs- und Lieferdatum" is a date of issue. */
const LABELS: readonly (readonly [number, RegExp])[] = [
  [RANK.issue, /(?:invoice|bill|receipt|document|tax) ?(?:date|dt)|date of invoice|\bissued?\b/],
  [
    RANK.issue,
    /rechnungs(?:datum|-)|belegdatum|ausstell|factuur ?datum|date (?:de (?:la )?)?factur|emission|\bemise?\b/,
  ],
  [RANK.due, /\bdue\b|fallig|zahlbar|echeance|verval/],
  [RANK.somethingElse, /\bdue\b|until|\bexpir|valid|period|\bpay(?:able|ment|.by)|\bpaid\b|deliver|\bship|birth/],
  [
    RANK.somethingElse,
    /\border(?:ed)? (?:date|on)|of order|check.?(?:in|out)|arriv|depart|service date|\bstart|\bend\b/,
  ],
  [RANK.somethingElse, /fallig|zahlbar|\bbis\b|liefer|leistung|zeitraum|bestell|auftrag/],
  [RANK.somethingElse, /echeance|livraison|commande|limite|verval|lever|orderdatum|betaal|uiterlijk/],
  [RANK.issue, /(?:invoice|rechnung|facture|factuur)\b.{0,40}\b(?:dated|vom|du|van)\W{0,3}$/],
  [RANK.date, /date\b|datum|, (?:le|den)$/],
];

export function rankOf(label: string): number | undefined {
  return LABELS.find(([, pattern]) => pattern.test(label))?.[0];
}
