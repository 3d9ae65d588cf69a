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

/**
 * Anthropic and OpenAI refuse a tool whose schema has a union, or the like, at its root. This gives an object with the
 * fields of all the branches, and moves the rule to the description. A call's arguments keep their form.
 */
export function withPlainRoot(root: JsonSchema): JsonSchema {
  const { anyOf, oneOf, allOf, not, enum: values, const: value, ...rest } = root;
  const rule = JSON.stringify({ anyOf, oneOf, allOf, not, enum: values, const: value });
  if (rule === '{}') return root;
  const fields = new Map<string, Map<string, unknown>>();

  /** Collects the fields of a schema and its branches, and gives the keys that are required whichever branch is taken. */
  function collect(schema: unknown, path: readonly unknown[]): unknown[] {
    if (!isJsonObject(schema) || path.includes(schema)) return [];
    for (const [key, field] of Object.entries(schema.properties ?? {}))
      fields.set(key, (fields.get(key) ?? new Map()).set(JSON.stringify(field), field));
    const each = (list: unknown): unknown[][] => [list ?? []].flat().map((one) => collect(one, [...path, schema]));
    const [first = [], ...others] = each(schema.anyOf ?? schema.oneOf);
    const inAll = first.filter((key) => others.every((keys) => keys.includes(key)));
    return [schema.required ?? [], ...each(referredTo(schema, root)), ...each(schema.allOf), inAll].flat();
  }

  const required = [...new Set(collect(root, []))];
  const properties = [...fields].map(([key, forms]) => {
    const all = [...forms.values()];
    return [key, all.length === 1 ? all[0] : { anyOf: all }];
  });
  const description = [rest.description, `The arguments must also fit this JSON Schema: ${rule}`];
  return {
    ...rest,
    description: description.filter(Boolean).join('\n'),
    properties: Object.fromEntries(properties),
    required,
  };
}

function referredTo({ $ref }: JsonSchema, root: JsonSchema): unknown {
  if (typeof $ref !== 'string' || !$ref.startsWith('#/')) return undefined;
  const keys = $ref.split('/').slice(1);
  return keys.reduce((at: unknown, key) => (isJsonObject(at) ? at[key] : undefined), root);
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
