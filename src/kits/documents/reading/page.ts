import { z } from 'zod';

/** What was read on one page. */
export interface Page {
  /** From 1. */
  page: number;
  /** Prose is in reading order. The cells of a table keep their places, two or more spaces apart. */
  text: string;
  /** Whether the text is the PDF's own, or was recognized in a picture. */
  method: 'text' | 'ocr';
  /** Why the text may be poor, each with its way out. */
  warnings?: string[];
  /** The words whose digits OCR could not settle. Lines and columns count from 1. */
  unsure?: { text: string; line: number; column: number }[];
}

export const pageSchema: z.ZodType<Page, Page> = z.object({
  page: z.number(),
  text: z.string(),
  method: z.enum(['text', 'ocr']),
  warnings: z.array(z.string()).optional(),
  unsure: z.array(z.object({ text: z.string(), line: z.number(), column: z.number() })).optional(),
});
