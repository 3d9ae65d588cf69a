import { createExtractor } from 'perdure/documents';
import { z } from 'zod';

const schema = z.object({
  number: z.string().optional(),
  date: z.iso.date().describe('The date of issue'),
  dueDate: z.iso.date().optional(),
  currency: z.string().optional().describe('An ISO 4217 code, such as EUR'),
  net: z.number().optional(),
  tax: z.number().optional(),
  total: z.number().describe('The amount billed, tax included'),
});

/** The built-in rules know these fields, so it needs no model. It uses the one in PERDURE_MODEL if that is set. */
export const invoice = createExtractor({ name: 'invoice', schema, review: 'always' });
