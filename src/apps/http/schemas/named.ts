import { z } from 'zod';
import { encode } from '../../../base/values/encode.ts';

/**
 * The schemas of responses. Each takes what the client gives and makes JSON of it, with only the fields that it names,
 * so a response holds nothing that the OpenAPI document leaves out.
 */
export const NAMED = z.registry<{ id: string }>();

export function named<Schema extends z.ZodType>(id: string, schema: Schema): Schema {
  NAMED.add(schema, { id });
  return schema;
}

export function listOf<Item extends z.ZodType>(id: string, item: Item) {
  return named(id, z.object({ items: z.array(item), nextCursor: z.string().optional() }));
}

export const time = z
  .date()
  .transform((date) => date.toISOString())
  .pipe(z.string().meta({ format: 'date-time' }));

export const value = named(
  'Value',
  z
    .unknown()
    .transform((given) => encode(given ?? null, 'INVALID_OUTPUT'))
    .describe('Any JSON. A Date, Map, Set, BigInt or bytes is an object such as {"$perdure": "date", "value": "…"}.'),
);

export const names = z.array(z.string()).readonly();
export const jsonObject = z.record(z.string(), z.unknown());
