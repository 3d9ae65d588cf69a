import { z } from 'zod';

/** An invoice or a till receipt. The rules can fill all of it, with no model. */
export const invoiceSchema = z.object({
  vendor: z.string().optional().describe('Who issued the document'),
  number: z.string().optional().describe('The number of the invoice or receipt'),
  date: z.iso.date().describe('The date of issue'),
  dueDate: z.iso.date().optional().describe('The date by which to pay'),
  currency: z.string().optional().describe('An ISO 4217 code, such as EUR'),
  net: z.number().optional().describe('The total less its tax'),
  tax: z.number().optional().describe('All the tax in the total'),
  total: z.number().describe('The amount billed, tax included and before any payment'),
});
