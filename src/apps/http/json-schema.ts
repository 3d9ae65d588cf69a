import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { TAG } from '../../base/values/wire.ts';

export type JsonSchema = Record<string, unknown>;

/** The tag for each class of bytes that `z.instanceof` may name. */
const BYTES = new Map<unknown, string>([
  [Uint8Array, 'bytes'],
  [Buffer, 'buffer'],
]);

/** The JSON that stands for a graph's values of this schema. What JSON Schema cannot say is left open. */
export function jsonSchemaOf(schema: z.ZodType, io: 'input' | 'output'): JsonSchema {
  const { $schema: _draft, ...rest } = z.toJSONSchema(schema, {
    io,
    unrepresentable: 'any',
    override({ zodSchema, jsonSchema }) {
      const { def } = zodSchema._zod;
      const coerced = io === 'input' && 'coerce' in def && def.coerce;
      if (def.type === 'date' || def.type === 'bigint') {
        const text = { type: 'string', ...(def.type === 'date' ? { format: 'date-time' } : { pattern: '^-?\\d+$' }) };
        Object.assign(jsonSchema, coerced ? text : tagged(def.type, text));
        delete jsonSchema.default;
      }
      if (def.type === 'map' || def.type === 'set') Object.assign(jsonSchema, tagged(def.type, { type: 'array' }));
      const bytes = def.type === 'custom' && BYTES.get(classOf(zodSchema));
      if (bytes) Object.assign(jsonSchema, tagged(bytes, { type: 'string', contentEncoding: 'base64' }));
      // A default such as a random id is made anew each time. A form that showed one would send it again and again.
      if (def.type === 'default' && !isStable(() => def.defaultValue)) delete jsonSchema.default;
    },
  });
  return rest;
}

function tagged(tag: string, value: JsonSchema): JsonSchema {
  return { type: 'object', properties: { [TAG]: { const: tag }, value }, required: [TAG, 'value'] };
}

function isStable(make: () => unknown): boolean {
  const value = make();
  return !(value instanceof Date) && isDeepStrictEqual(value, make());
}

/** What `z.instanceof` names. A schema that was described or refined is a copy, and only its original knows. */
function classOf({ _zod }: z.core.$ZodType): unknown {
  return _zod.bag.Class ?? (_zod.parent && classOf(_zod.parent));
}
