import { type Branch, Leaf } from '../extracting/tree.ts';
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
export function compareWithRules(tree: Branch, outline: Outline, pages: readonly TextPage[]): Branch {
  if (!keyFor('total', outline.keys)) return tree;
  const findings = extractInvoice(pages);
  const scanned = pages.some(({ method }) => method !== 'text');
  const compared = new Map(tree);
  for (const name of COMPARED) {
    const key = keyFor(name, outline.keys) ?? '';
    const leaf = tree.get(key);
    const { value, source, doubts } = findings[name];
    if (!(leaf instanceof Leaf) || value === null) continue;
    const given = typeof value === 'number' ? Number(leaf.value) : String(leaf.value).replace(/(?<=-\d\d)T.*/, '');
    if (isSameValue(given, value)) {
      // Both read the same OCR, so agreeing does not confirm its digits.
      compared.set(key, new Leaf(leaf.value, source ?? leaf.source, leaf.doubts).doubting(...(scanned ? doubts : [])));
    } else if (source && (doubts.length === 0 || name === 'total')) {
      compared.set(key, leaf.doubting(`Page ${source.page}, line ${source.line} suggests ${value} instead.`));
    }
  }
  return compared;
}
