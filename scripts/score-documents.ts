import { readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { z } from 'zod';
import { checkValue } from '../src/kits/documents/checking/check-value.ts';
import { isSameValue } from '../src/kits/documents/checking/printed-text.ts';
import { draftByRules } from '../src/kits/documents/extracting/by-rules.ts';
import type { Draft } from '../src/kits/documents/extraction.ts';
import { invoiceSchema } from '../src/kits/documents/invoice-schema.ts';
import { Outline } from '../src/kits/documents/outline.ts';
import { readDocument } from '../src/kits/documents/reading/read-document.ts';
import { FIELDS, fieldNamed, type InvoiceField } from '../src/kits/documents/rules/fields.ts';

const Key = z.string().refine(fieldNamed);
const Labels = z.record(Key, z.union([z.string(), z.number(), z.null()]), {
  error: ({ code }) => (code === 'invalid_key' ? `Use one of ${Object.keys(FIELDS).join(', ')}` : undefined),
});
const Truth = z.record(z.string(), Labels);
const checks = { schema: invoiceSchema, outline: Outline.of(invoiceSchema, 'The score') };

interface Mark {
  field: InvoiceField;
  right: boolean;
  flagged: boolean;
}

/** What an extractor with no model gives for `invoiceSchema`, before it asks anyone. */
async function extract(file: string): Promise<Draft> {
  const draft = draftByRules((await readDocument(file)).pages, checks.outline);
  return { ...draft, doubts: [...draft.doubts, ...(await checkValue(draft.value, checks)).doubts] };
}

async function mark(folder: string, name: string, labels: z.infer<typeof Labels>): Promise<Mark[]> {
  const draft = await extract(join(folder, name)).catch((error: Error) => console.log(`${name}: ${error.message}`));
  return Object.entries(labels).map(([key, label]) => {
    const field = fieldNamed(key) as InvoiceField;
    const value = draft?.value[field] ?? null;
    const right = draft !== undefined && (field === 'vendor' ? isSameValue(value, label) : value === label);
    // A doubt about another field would not send a person to look at this one.
    const flagged = draft?.doubts.some((doubt) => doubt.field === field) ?? true;
    if (draft && !right)
      console.log(`${name}: ${field} is ${label}, got ${value} (${flagged ? 'flagged' : 'NOT FLAGGED'})`);
    return { field, right, flagged };
  });
}

function summarize(documents: readonly Mark[][]): Record<string, Record<string, number>> {
  const row = (marks: readonly Omit<Mark, 'field'>[]): Record<string, number> => ({
    labelled: marks.length,
    right: marks.filter(({ right }) => right).length,
    'right, flagged': marks.filter(({ right, flagged }) => right && flagged).length,
    'wrong, not flagged': marks.filter(({ right, flagged }) => !right && !flagged).length,
  });
  const pairs = documents
    .map((marks) => marks.filter(({ field }) => field === 'total' || field === 'date'))
    .filter((pair) => pair.length === 2)
    .map((pair) => {
      const wrong = pair.filter(({ right }) => !right);
      const flagged = wrong.length > 0 ? wrong.every((one) => one.flagged) : pair.some((one) => one.flagged);
      return { right: wrong.length === 0, flagged };
    });
  const byField = Object.keys(FIELDS).map(
    (name) => [name, documents.flat().filter(({ field }) => field === name)] as const,
  );
  const rows = [...byField, ['total and date', pairs] as const].filter(([, marks]) => marks.length > 0);
  return Object.fromEntries(rows.map(([name, marks]) => [name, row(marks)]));
}

async function score(folder: string): Promise<void> {
  const truth = Truth.parse(JSON.parse((await readFile(join(folder, 'truth.json'), 'utf8')).replace(/^\uFEFF/, '')));
  const scored = await Promise.all(
    Object.entries(truth).map(async ([name, labels]) => ({
      group: dirname(name),
      marks: await mark(folder, name, labels),
    })),
  );
  for (const group of new Set(scored.map((one) => one.group))) {
    console.log(`\n${join(folder, group)}`);
    console.table(summarize(scored.filter((one) => one.group === group).map(({ marks }) => marks)));
  }
}

const [folder] = process.argv.slice(2);
if (folder === undefined) {
  console.error('Usage: npm run score -- FOLDER, where FOLDER/truth.json maps paths to their fields.');
  process.exitCode = 2;
} else {
  await score(folder).catch((error: Error) => {
    const cause = error instanceof z.ZodError ? z.prettifyError(error) : error.message;
    console.error(`Cannot use ${join(folder, 'truth.json')}: ${cause}`);
    process.exitCode = 1;
  });
}
