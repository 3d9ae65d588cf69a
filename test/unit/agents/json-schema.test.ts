import { invoiceSchema } from 'perdure/documents';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { jsonSchemaOf } from '../../../src/kits/agents/json-schema.ts';
import { Outline } from '../../../src/kits/documents/outline.ts';

test("a model is shown a format by its name alone, and the user's own pattern as it is", () => {
  const schema = z.object({ days: z.array(z.iso.date()), to: z.email(), pattern: z.string().regex(/^A[0-9]$/) });
  expect(jsonSchemaOf(schema, 'It').properties).toEqual({
    days: { type: 'array', items: { type: 'string', format: 'date' } },
    to: { type: 'string', format: 'email' },
    pattern: { type: 'string', pattern: '^A[0-9]$' },
  });
  expect(JSON.stringify(Outline.of(invoiceSchema, 'It').json)).not.toContain('\\d');
});
