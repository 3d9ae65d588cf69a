import { z } from 'zod';
import { messageOf, PerdureError } from '../errors/perdure-error.ts';
import { isJsonObject } from './json.ts';

export type JsonSchema = Record<string, unknown>;

/** What a model is shown of a zod schema. It throws for what JSON cannot hold, such as a `Date`. */
export function jsonSchemaOf(schema: z.ZodType, owner: string): JsonSchema {
  try {
    const { $schema: _draft, ...rest } = z.toJSONSchema(schema, { io: 'input', target: 'draft-7' });
    return JSON.parse(JSON.stringify(rest));
  } catch (error) {
    const message = `${owner} cannot be shown to a model: ${messageOf(error)}. Take JSON values, and transform them.`;
    throw new PerdureError('INVALID_CONFIGURATION', message);
  }
}

/** OpenAI's strict mode: every object is closed and requires all its keys, so an optional one becomes nullable. */
export function strictSchema(schema: JsonSchema, owner: string): JsonSchema {
  const each = (all: unknown, change: (one: JsonSchema, key: string) => unknown): JsonSchema =>
    Object.fromEntries(Object.entries(all ?? {}).map(([key, one]) => [key, change(strictSchema(one, owner), key)]));
  const { default: _default, oneOf, ...strict } = schema;
  const choices = oneOf ?? schema.anyOf;
  if (Array.isArray(choices)) strict.anyOf = choices.map((choice) => strictSchema(choice, owner));
  if (isJsonObject(schema.items)) strict.items = strictSchema(schema.items, owner);
  for (const key of ['definitions', '$defs']) if (schema[key]) strict[key] = each(schema[key], (one) => one);
  if (
    isJsonObject(schema.additionalProperties) ||
    schema.allOf ||
    !(schema.type ?? choices ?? schema.$ref ?? schema.enum)
  ) {
    const message = `${owner} has a record, an intersection or a value of any type, which strict mode does not allow.`;
    throw new PerdureError('INVALID_CONFIGURATION', message);
  }
  if (schema.type !== 'object') return strict;
  const required = Array.isArray(schema.required) ? schema.required : [];
  const properties = each(schema.properties, (one, key) =>
    required.includes(key) ? one : { anyOf: [one, { type: 'null' }] },
  );
  return { ...strict, properties, required: Object.keys(properties), additionalProperties: false };
}

/** Parses what a model wrote. Models write `null` for what they leave out, so a second try goes without the nulls. */
export async function parseLeniently<T>(
  schema: z.ZodType<T>,
  value: unknown,
): Promise<{ value: T } | { problem: string }> {
  const first = await schema.safeParseAsync(value);
  const result = first.success ? first : await schema.safeParseAsync(withoutNulls(value));
  return result.success
    ? { value: result.data }
    : { problem: z.prettifyError(first.error ?? result.error).slice(0, 2000) };
}

function withoutNulls(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutNulls);
  if (!isJsonObject(value) || Object.getPrototypeOf(value) !== Object.prototype) return value;
  return Object.fromEntries(
    Object.entries(value).flatMap(([key, field]) => (field === null ? [] : [[key, withoutNulls(field)]])),
  );
}
