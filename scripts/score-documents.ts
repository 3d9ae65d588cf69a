import { readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { z } from 'zod';
import { readDocument } from '../src/documents/reading/read-document.ts';
import { extractInvoice, type InvoiceFindings } from '../src/documents/rules/extract-invoice.ts';

const FIELDS = ['total', 'date', 'number'] as const;
const Labels = z.object({ total: z.number().optional(), date: z.string().optional(), number: z.string().optional() });
const Truth = z.record(z.string(), Labels);

interface Mark {
  field: (typeof FIELDS)[number];
  right: boolean;
  doubted: boolean;
}

async function extract(file: string): Promise<InvoiceFindings> {
  return extractInvoice((await readDocument(file)).pages);
}

async function mark(folder: string, name: string, labels: z.infer<typeof Labels>): Promise<Mark[]> {
  const invoice = await extract(join(folder, name)).catch((error: Error) => console.log(error.message));
  return FIELDS.filter((field) => labels[field] !== undefined).map((field) => {
    const right = invoice?.[field].value === labels[field];
    // A doubt about another field would not send a person to look at this one.
    const doubted = invoice?.[field].doubts.length !== 0;
    if (invoice && !right) {
      console.log(
        `${name}: ${field} is ${labels[field]}, got ${invoice[field].value} (${doubted ? 'doubted' : 'NO DOUBT'})`,
      );
    }
    return { field, right, doubted };
  });
}

function summarize(documents: readonly Mark[][]): Record<string, string | number> {
  const marks = documents.flat();
  const share = (results: boolean[]): string => `${results.filter(Boolean).length}/${results.length}`;
  const rightOf = (field: Mark['field']): string => share(marks.filter((m) => m.field === field).map((m) => m.right));
  return {
    'all right': share(documents.map((document) => document.every((m) => m.right))),
    ...Object.fromEntries(FIELDS.map((field) => [field, rightOf(field)])),
    'wrong, no doubt': marks.filter((m) => !m.right && !m.doubted).length,
    'right, doubted': marks.filter((m) => m.right && m.doubted).length,
  };
}

async function score(folder: string): Promise<void> {
  const truth = Object.entries(Truth.parse(JSON.parse(await readFile(join(folder, 'truth.json'), 'utf8'))));
  const scored = await Promise.all(
    truth.map(async ([name, labels]) => ({ group: dirname(name), marks: await mark(folder, name, labels) })),
  );
  const groups = [...new Set(scored.map(({ group }) => group))];
  const marksOf = (group: string): Mark[][] => scored.filter((one) => one.group === group).map((one) => one.marks);
  console.table(Object.fromEntries(groups.map((group) => [group, summarize(marksOf(group))])));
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
