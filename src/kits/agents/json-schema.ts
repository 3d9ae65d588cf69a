import { z } from 'zod';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { startOf } from '../../base/text.ts';
import { isJsonObject } from './json.ts';

export type JsonSchema = Record<string, unknown>;

/** What a model is shown of a zod schema. It throws for what JSON cannot hold, such as a `Date`. */
export function jsonSchemaOf(schema: z.ZodType, owner: string): JsonSchema {
  try {
    const { $schema: _draft, ...rest } = z.toJSONSchema(schema, {
      io: 'input',
      target: 'draft-7',
      override: dropNamedPattern,
    });
    return withRootInPlace(JSON.parse(JSON.stringify(rest)));
  } catch (error) {
    const message = `${owner} cannot be shown to a model: ${messageOf(error)}. Take JSON values, and transform them.`;
    throw new PerdureError('INVALID_CONFIGURATION', message);
  }
}

const NAMED_FORMATS: readonly unknown[] = ['date', 'date-time', 'duration', 'email', 'ipv4', 'ipv6', 'uuid'];

/**
 * Beside a format's name zod puts its own long pattern, which tells a model nothing more. llama.cpp cannot parse those,
 * and then holds the model to no schema at all.
 */
export function dropNamedPattern({ jsonSchema }: { jsonSchema: JsonSchema }): void {
  if (NAMED_FORMATS.includes(jsonSchema.format)) delete jsonSchema.pattern;
}

/** zod makes a schema that has an id into a reference, and providers want to see an object at the root. */
function withRootInPlace(schema: JsonSchema): JsonSchema {
  const { $ref, definitions, ...rest } = schema;
  if (typeof $ref !== 'string' || !isJsonObject(definitions)) return schema;
  const { [$ref.replace('#/definitions/', '')]: root, ...others } = definitions;
  if (!isJsonObject(root)) return schema;
  const needed = JSON.stringify(definitions).includes(JSON.stringify($ref)) ? definitions : others;
  return { ...root, ...rest, ...(Object.keys(needed).length > 0 && { definitions: needed }) };
}

/** Parses what a model wrote. Models write `null` for what they leave out, so a null that is refused is dropped. */
export async function parseLeniently<T>(
  schema: z.ZodType<T>,
  value: unknown,
): Promise<{ value: T } | { problem: string }> {
  const first = await schema.safeParseAsync(value);
  if (first.success) return { value: first.data };
  const mended = withoutNullsAt(value, pathsOf(first.error.issues));
  const second = await schema.safeParseAsync(mended);
  return second.success ? { value: second.data } : { problem: startOf(z.prettifyError(second.error), 2000) };
}

type Path = readonly PropertyKey[];

function pathsOf(issues: readonly z.core.$ZodIssue[]): Path[] {
  return issues.flatMap((issue) => [
    issue.path,
    ...(issue.code === 'invalid_union' ? pathsOf(issue.errors.flat()).map((rest) => [...issue.path, ...rest]) : []),
  ]);
}

function withoutNullsAt(value: unknown, paths: readonly Path[]): unknown {
  const below = new Map<string, Path[]>();
  for (const [key, ...rest] of paths) {
    if (key === undefined) continue;
    const group = below.get(String(key)) ?? [];
    group.push(rest);
    below.set(String(key), group);
  }
  if (below.size === 0) return value;
  if (Array.isArray(value)) return value.map((item, index) => withoutNullsAt(item, below.get(String(index)) ?? []));
  if (!isJsonObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).flatMap(([key, field]) =>
      field === null && below.has(key) ? [] : [[key, withoutNullsAt(field, below.get(key) ?? [])]],
    ),
  );
}
