import { type Line, mentions } from './lines.ts';

const US_STATES =
  'a[klrz]|c[aot]|dc|fl|ga|hi|i[adln]|k[sy]|la|m[adeinost]|n[cdehjmvy]|o[hkr]|pa|ri|s[cd]|t[nx]|ut|v[at]|w[aivy]';

/** What tells of a place, by its currency: its name, its taxes, its forms of company. */
const PLACES: Record<string, RegExp> = {
  CAD: /\b(?:canada|quebec|ontario|hst|tps|tvq)\b/,
  AUD: /\b(?:australia|abn|pty)\b/,
  NZD: /\bnew zealand\b/,
  SGD: /\b(?:singapore|pte)\b/,
  HKD: /\bhong kong\b/,
  MXN: /\bmexico\b/,
  USD: new RegExp(`\\bunited states\\b|\\busa\\b|[a-z],? (?:${US_STATES}),? \\d{5}(?![\\d,])(?! [a-z]{4})`),
  JPY: /\bjapan\b/,
  CNY: /\bchina\b/,
  INR: /\b(?:india|gstin|[cs]gst|ifsc)\b/,
  MYR: /\b(?:malaysia|sdn|bhd|jalan|jln|selangor|kuala lumpur|johor)\b/,
  GBP: /\b(?:united kingdom|england|sort code)\b/,
  CHF: /\b(?:schweiz|suisse|switzerland)\b/,
  SEK: /\b(?:sweden|sverige)\b/,
  NOK: /\b(?:norway|norge)\b/,
  DKK: /\b(?:denmark|danmark)\b/,
  EUR: /\b(?:ust|mwst|btw|tva|siret|kvk)\b/,
};

/** The currencies of the places that a document names. One may be the customer's, so this is a hint and no proof. */
export function placesOf(lines: readonly Line[]): string[] {
  return Object.entries(PLACES).flatMap(([currency, pattern]) => (mentions(lines, pattern) ? [currency] : []));
}
