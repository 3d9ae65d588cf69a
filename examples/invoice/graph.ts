import { StateGraph } from 'perdure';
import { z } from 'zod';
import { addReading, attachFile, readingState } from '../../src/documents/reading/reading-nodes.ts';
import { extractInvoice } from '../../src/documents/rules/extract-invoice.ts';

const Invoice = z.object({
  total: z.number().nullable(),
  currency: z.string().nullable(),
  date: z.string().nullable(),
  number: z.string().nullable(),
  doubts: z.array(z.string()),
});

const builder = new StateGraph('invoice', {
  state: {
    ...readingState,
    invoice: Invoice.optional(),
    approved: z.boolean().default(false),
  },
  prepareInput: attachFile,
  output: ({ file, pages, invoice, approved }) => ({ file, pages: pages.length, ...invoice, approved }),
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
  .addEdge('extract', 'approve');

export const invoice = addReading(builder, {}, 'extract').compile();
