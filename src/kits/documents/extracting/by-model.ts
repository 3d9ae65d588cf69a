import { formatPath } from '../../../base/errors/path.ts';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import type { ModelContext } from '../../agents/models/stream-model.ts';
import { type Checks, checkValue } from '../checking/check-value.ts';
import { compareWithRules } from '../checking/compare-with-rules.ts';
import { locate } from '../checking/locate.ts';
import { isSameValue } from '../checking/printed-text.ts';
import type { Draft } from '../extraction.ts';
import type { Outline } from '../outline.ts';
import type { TextPage } from '../rules/lines.ts';
import { type Assignment, askModel } from './ask-model.ts';
import { merge } from './merge.ts';
import { type Branch, scalarsOf, toDraft } from './tree.ts';

/** What the model made of one part. */
export interface PartResult {
  pages: number[];
  value: Record<string, unknown>;
  /** By path, the doubts that refining raised. */
  changes: Record<string, string>;
}

const MOST_PROBLEMS = 40;

/**
 * The second pass, over the text, the first result and all that is wrong with it. A value that raised no doubt and
 * yet comes back changed is a doubt: one of the two readings is wrong, and nothing tells which.
 */
export async function refine(
  assignment: Assignment,
  checks: Checks,
  first: Record<string, unknown>,
  ctx: ModelContext,
): Promise<PartResult> {
  const { outline, pages, whole } = assignment;
  const located = toDraft(locate(first, outline, pages));
  const { doubts, mismatches } = await checkValue(first, checks);
  // A part need not have every field, and its sums need not add up.
  const problems = [
    ...located.doubts,
    ...(whole ? doubts : mismatches.filter(({ field }) => field && located.fields[field])),
  ];
  const list = problems
    .slice(0, MOST_PROBLEMS)
    .map(({ field, message }) => `\n- ${field ? `${field}: ` : ''}${message}`);
  const content =
    `Check that answer against the document, field by field.${list.length > 0 ? ` These need a second look:${list.join('')}` : ''}\n` +
    'Give the whole JSON object again, with every mistake mended. Keep what is printed, even where it does not add up.';
  const value = await askModel(assignment, ctx, [
    { role: 'assistant', content: JSON.stringify(first) },
    { role: 'user', content },
  ]).catch((error: unknown) => {
    // If the second pass gives nothing usable, keep the first result. It goes through the same checks.
    if (error instanceof PerdureError && error.code === 'INVALID_OUTPUT') return first;
    throw error;
  });

  const now = scalarsOf(value);
  const invited = (path: string): boolean => problems.some(({ field = '' }) => path.startsWith(field));
  const changes = [...scalarsOf(first)].flatMap(([path, before]) => {
    const after = now.get(path);
    if (invited(path) || (after !== undefined && isSameValue(before, after))) return [];
    // An item that was added or moved shifts those after it.
    if (/\[\d+\]/.test(path) && [...now.values()].includes(before)) return [];
    return [[path, `The model first read this as ${JSON.stringify(before)}.`]];
  });
  return { pages: pages.map(({ page }) => page), value, changes: Object.fromEntries(changes) };
}

/** Finds each part's values in that part's own pages, and joins the parts. */
export function draftFromParts(parts: readonly PartResult[], pages: readonly TextPage[], outline: Outline): Draft {
  const dropped: Draft['doubts'] = [];
  const trees = parts.map(({ value, pages: numbers, changes }) => {
    const unused = new Map(Object.entries(changes));
    const own = pages.filter(({ page }) => numbers.includes(page));
    const tree = locate(value, outline, own, (leaf, path) => {
      const change = unused.get(formatPath(path));
      unused.delete(formatPath(path));
      return change ? leaf.doubting(change) : leaf;
    });
    for (const [path, change] of unused)
      dropped.push({ field: path.replace(/\[\d+\].*/, ''), message: `${change} Then it left that out.` });
    return tree;
  });
  const merged = trees.reduce((whole: Branch, tree) => merge(whole, tree, outline) as Branch, new Map());
  const { compared, missed } = compareWithRules(merged, outline, pages);
  return toDraft(compared, [...dropped, ...missed]);
}
