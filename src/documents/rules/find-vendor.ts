import type { Finding } from './finding.ts';
import { cellsOf, type Line } from './lines.ts';

export function findVendor([first]: readonly Line[]): Finding<string> {
  const value = cellsOf(first?.text ?? '')[0]?.text;
  if (!first || !value) return { value: null, doubts: ['No vendor was found.'] };
  return { value, source: first.source, doubts: [`${value} was taken as the vendor because it heads the page.`] };
}
