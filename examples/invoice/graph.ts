import { append, START, StateGraph, send } from 'perdure';
import { z } from 'zod';
import { countPages } from '../../src/documents/reading/count-pages.ts';
import { readPage } from '../../src/documents/reading/read-page.ts';
import { extractInvoice } from '../../src/documents/rules/extract-invoice.ts';

const Page = z.object({ page: z.number(), text: z.string(), method: z.enum(['text', 'ocr']) });

const Invoice = z.object({
  total: z.number().nullable(),
  currency: z.string().nullable(),
  date: z.string().nullable(),
  number: z.string().nullable(),
  doubts: z.array(z.string()),
});

export const invoice = new StateGraph('invoice', {
  state: {
    file: z.string(),
    pageCount: z.number().default(0),
    pages: append(Page),
    invoice: Invoice.optional(),
    approved: z.boolean().default(false),
  },
  output: ({ file, pageCount, invoice, approved }) => ({ file, pages: pageCount, ...invoice, approved }),
})
  .addNode('open', async ({ file }) => ({ pageCount: await countPages(file) }))
  .addNode('read', async ({ file, page }, ctx) => ({ pages: [await readPage(file, page, ctx.signal)] }), {
    input: z.object({ file: z.string(), page: z.number() }),
    maxConcurrency: 8,
  })
  .addNode('extract', ({ pages }) => {
    const { total, currency, date, number } = extractInvoice(pages);
    const doubts = [total, date, number, currency].flatMap((field) => field.doubts);
    return {
      invoice: { total: total.value, currency: currency.value, date: date.value, number: number.value, doubts },
    };
  })
  .addHumanNode('approve', {
    ask: ({ invoice }) => {
      const amount = [invoice?.total?.toFixed(2) ?? '(no total)', invoice?.currency].filter(Boolean).join(' ');
      return `Approve invoice ${invoice?.number ?? '(no number)'} of ${invoice?.date ?? '(no date)'} for ${amount}?`;
    },
    data: ({ invoice }) => invoice,
    answer: z.boolean(),
    apply: (_state, approved) => ({ approved }),
  })
  .addEdge(START, 'open')
  .addConditionalEdges(
    'open',
    ({ file, pageCount }) => Array.from({ length: pageCount }, (_, index) => send('read', { file, page: index + 1 })),
    ['read'],
  )
  .addEdge('read', 'extract')
  .addEdge('extract', 'approve')
  .compile();
