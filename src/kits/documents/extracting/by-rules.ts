import { formatPath } from '../../../base/errors/path.ts';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { quoteAll } from '../../../base/errors/suggest.ts';
import type { Doubt, Draft } from '../extraction.ts';
import type { Outline } from '../outline.ts';
import { extractInvoice } from '../rules/extract-invoice.ts';
import { FIELDS, fieldNamed } from '../rules/fields.ts';
import type { TextPage } from '../rules/lines.ts';
import { tidy } from './tidy.ts';
import { type Branch, Leaf, type Scalar, toDraft } from './tree.ts';

/** @throws `INVALID_CONFIGURATION` if the schema has a field that the rules know nothing of, even an optional one. */
export function requireRulesFor(outline: Outline): void {
  const isNested = (field: Outline): boolean => field.takes('object') || field.takes('array');
  const strange = outline.keys.filter((key) => !fieldNamed(key) || isNested(outline.child(key)));
  if (strange.length === 0) return;
  throw new PerdureError(
    'INVALID_CONFIGURATION',
    `No model is set, and the invoice rules cannot fill ${quoteAll(strange)}. Set PERDURE_MODEL, such as ` +
      `ollama/llama3.2, or keep to single values named ${quoteAll(Object.keys(FIELDS))}.`,
  );
}

export function draftByRules(pages: readonly TextPage[], outline: Outline): Draft {
  const findings = extractInvoice(pages);
  const tree: Branch = new Map();
  const missed: Doubt[] = [];
  for (const key of outline.keys) {
    const name = fieldNamed(key);
    const { value = null, source, doubts = [] } = name ? findings[name] : {};
    if (value === null) {
      // Every invoice has these two, so a schema that lets them be absent must not hide that they were missed.
      const optional = !outline.all('required').includes(key) || outline.child(key).takes('null');
      if (optional && (name === 'total' || name === 'date'))
        missed.push(...doubts.map((message) => ({ field: formatPath([key]), message })));
      continue;
    }
    const printed = typeof value === 'number' && !outline.child(key).takes('number') ? value.toFixed(2) : value;
    tree.set(key, new Leaf(tidy(printed, outline.child(key)) as Scalar, source, doubts));
  }
  return toDraft(tree, missed);
}
