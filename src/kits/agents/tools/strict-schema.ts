import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { isJsonObject } from '../json.ts';
import type { JsonSchema } from '../json-schema.ts';

// From "Supported schemas" in OpenAI's guide to structured outputs.
const KEPT = new Set(
  'type description enum const pattern multipleOf minimum maximum exclusiveMinimum exclusiveMaximum minItems maxItems'.split(
    ' ',
  ),
);
const FORMATS = new Set('date-time time date duration email hostname ipv4 ipv6 uuid'.split(' '));
const MOST = { 'levels of objects': 10, properties: 5000, 'enum values': 1000 };

/**
 * OpenAI's strict mode: every object is closed and requires all its keys, so an optional one becomes nullable. Constraints
 * that the mode lacks are left out; the tool still checks them.
 */
export function strictSchema(root: JsonSchema, owner: string): JsonSchema {
  const refuse = (what: string): never => {
    throw new PerdureError('INVALID_CONFIGURATION', `${owner} has ${what}, which strict mode does not allow.`);
  };
  const limit = (what: keyof typeof MOST, count: number): number =>
    count > MOST[what] ? refuse(`over ${MOST[what]} ${what}`) : count;
  let propertyCount = 0;
  let enumCount = 0;

  function convert(schema: unknown, depth: number): JsonSchema {
    if (!isJsonObject(schema)) return refuse('a value of any type');
    const { $ref, allOf, items, format } = schema;
    if (typeof $ref === 'string') return { $ref: $ref.replace(/^#\/definitions\//, '#/$defs/') };
    // Draft 7 wraps a reference that has a description.
    if (Array.isArray(allOf)) return allOf.length === 1 ? convert(allOf[0], depth) : refuse('an intersection');
    if (Array.isArray(items) || schema.prefixItems) return refuse('a tuple');

    const strict = Object.fromEntries(Object.entries(schema).filter(([key]) => KEPT.has(key)));
    if (FORMATS.has(String(format))) strict.format = format;
    if (Array.isArray(schema.enum)) enumCount = limit('enum values', enumCount + schema.enum.length);
    const choices = schema.oneOf ?? schema.anyOf;
    if (Array.isArray(choices)) {
      return depth === 0
        ? refuse('a union at its root')
        : { ...strict, anyOf: choices.map((one) => convert(one, depth)) };
    }
    if (!schema.type && !schema.enum) return refuse('a value of any type');
    const types = [schema.type].flat();
    if (types.includes('array')) strict.items = convert(items, depth);
    if (!types.includes('object')) return strict;

    const fields = Object.entries(schema.properties ?? {});
    if (fields.length === 0 && schema.additionalProperties) return refuse('a record');
    propertyCount = limit('properties', propertyCount + fields.length);
    limit('levels of objects', depth + 1);
    const required = Array.isArray(schema.required) ? schema.required : [];
    const properties = fields.map(([key, field]) => {
      const one = convert(field, depth + 1);
      return [key, required.includes(key) ? one : { anyOf: [one, { type: 'null' }] }];
    });
    return {
      ...strict,
      properties: Object.fromEntries(properties),
      required: fields.map(([key]) => key),
      additionalProperties: false,
    };
  }

  const shared = Object.entries(root.$defs ?? root.definitions ?? {}).map(([name, one]) => [name, convert(one, 1)]);
  return { ...convert(root, 0), ...(shared.length > 0 && { $defs: Object.fromEntries(shared) }) };
}
