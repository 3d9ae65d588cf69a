import type { Finding } from './finding.ts';
import type { Line } from './lines.ts';

type Amounts = Record<'total' | 'net' | 'tax', Finding<number>>;

export const CREDIT_NOTE =
  'credit ?(?:note|memo|nota|factuur)|gutschrifts?|storno(?:rechnung)?|rechnungs-?korrektur|korrekturrechnung|(?:facture d.)?avoir|note de credit';
const TITLE = new RegExp(
  `^\\W{0,9}(?:tax )?(?:${CREDIT_NOTE}|refund(?: receipt)?)(?:\\W{0,9}$|\\W{1,3}(?:n[or°]|num|[a-z]{0,4}-?\\d))`,
);
const HEAD_LINES = 30;

export function isCreditNote(lines: readonly Line[]): boolean {
  return lines.slice(0, HEAD_LINES).some((line) => line.cells.some((cell) => TITLE.test(cell.text)));
}

/** Makes a credit note's amounts negative. Where the title and the printed sign disagree, a person decides. */
export function signed(amounts: Amounts, credit: boolean): Amounts {
  const total = amounts.total.value ?? 0;
  if (total === 0 || total < 0 === credit) return amounts;
  const doubt = credit
    ? 'This is a credit note with no minus signs, so its amounts were made negative.'
    : 'The amounts are negative, but no title calls this a credit note.';
  const negative = (finding: Finding<number>): Finding<number> =>
    finding.value ? { ...finding, value: -Math.abs(finding.value), doubts: [...finding.doubts, doubt] } : finding;
  return { total: negative(amounts.total), net: negative(amounts.net), tax: negative(amounts.tax) };
}
