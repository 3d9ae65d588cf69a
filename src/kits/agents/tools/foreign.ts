import { createHash } from 'node:crypto';
import { z } from 'zod';
import { type JsonSchema, withPlainRoot } from '../json-schema.ts';
import { NAME } from './tool.ts';

// What tools that were written for other libraries have in common.

/**
 * A name that providers accept. One that had to change ends in a hash of the original, so it meets no other, and means the
 * same tool whatever else a later deploy lists.
 */
export function safeName(name: string): string {
  if (NAME[0](name)) return name;
  const hash = createHash('sha256').update(name).digest('hex').slice(0, 8);
  const plain = name.replace(/[^\w-]/g, '_').replace(/^(?![A-Za-z_])/, '_');
  return `${plain.slice(0, 55)}_${hash}`;
}

/** OpenAI refuses an object's schema with no `properties`. */
export function shownSchema({ $schema: _draft, ...schema }: JsonSchema): JsonSchema {
  return withPlainRoot({ type: 'object', properties: {}, ...JSON.parse(JSON.stringify(schema)) });
}

/** Checks arguments against a JSON Schema, as far as zod can read it, and leaves them as they are. */
export function checkerFor(schema: JsonSchema): z.ZodType {
  const anyObject = z.record(z.string(), z.unknown());
  try {
    // In JSON Schema a format is only a hint, and zod would enforce its own idea of each.
    const text = JSON.stringify(schema, (key, value) =>
      key === 'format' && typeof value === 'string' ? undefined : value,
    );
    const exact = z.fromJSONSchema(JSON.parse(text));
    return anyObject.superRefine((value, ctx) => {
      for (const issue of exact.safeParse(value).error?.issues ?? []) ctx.addIssue({ ...issue });
    });
  } catch {
    return anyObject;
  }
}
