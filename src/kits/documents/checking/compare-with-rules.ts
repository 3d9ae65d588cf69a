import { formatPath } from '../../../base/errors/path.ts';
import { type Branch, Leaf } from '../extracting/tree.ts';
import type { Doubt } from '../extraction.ts';
import type { Outline } from '../outline.ts';
import { extractInvoice } from '../rules/extract-invoice.ts';
import type { TextPage } from '../rules/lines.ts';
import { keyFor } from './invoice-keys.ts';
import { isSameValue } from './printed-text.ts';

const COMPARED = ['total', 'net', 'tax', 'currency', 'date', 'dueDate', 'number'] as const;

/**
 * A second opinion on a schema that has a total. A model that takes the subtotal for the total, or obeys a sentence in
 * the document, gives a value that is printed there; only another reader can tell that it is the wrong one.
 */
export function compareWithRules(
  tree: Branch,
  outline: Outline,
  pages: readonly TextPage[],
): { compared: Branch; missed: Doubt[] } {
  if (!keyFor('total', outline.keys)) return { compared: tree, missed: [] };
  const findings = extractInvoice(pages);
  const scanned = pages.some(({ method }) => method !== 'text');
  const compared = new Map(tree);
  const missed: Doubt[] = [];
  for (const name of COMPARED) {
    const key = keyFor(name, outline.keys);
    const { value, source, doubts } = findings[name];
    if (key === undefined || value === null) continue;
    const leaf = tree.get(key);
    const trusted = source && (doubts.length === 0 || name === 'total');
    const suggestion = trusted && `Page ${source.page}, line ${source.line} suggests ${value}`;
    if (!leaf && suggestion) missed.push({ field: formatPath([key]), message: `The model gave none. ${suggestion}.` });
    if (!(leaf instanceof Leaf)) continue;
    const given = typeof value === 'number' ? Number(leaf.value) : String(leaf.value).replace(/(?<=-\d\d)T.*/, '');
    if (isSameValue(given, value)) {
      // The model and the rules read the same OCR text, so their agreement does not confirm its digits.
      compared.set(key, new Leaf(leaf.value, source ?? leaf.source, leaf.doubts).doubting(...(scanned ? doubts : [])));
    } else if (suggestion) {
      compared.set(key, leaf.doubting(`${suggestion} instead.`));
    }
  }
  return { compared, missed };
}
