import { isWireObject, mapRecord, TAG, tagOf, type Wire } from '../../../base/values/wire.ts';
import { base64Of } from '../values/bytes.ts';

/** The part of JSON Schema that a form is made from. The server checks the rest. */
export interface Schema {
  $ref?: string;
  type?: string | string[];
  title?: string;
  description?: string;
  default?: Wire;
  const?: Wire;
  enum?: Wire[];
  anyOf?: Schema[];
  oneOf?: Schema[];
  format?: string;
  contentEncoding?: string;
  properties?: Record<string, Schema>;
  additionalProperties?: Schema | boolean;
  required?: string[];
  items?: Schema;
  prefixItems?: Schema[];
  minItems?: number;
  maxLength?: number;
}

const MOST_HOPS = 20;

function resolve(given: Schema, root: Schema): Schema {
  let schema = given;
  for (let hops = 0; schema.$ref !== undefined && hops < MOST_HOPS; hops++) {
    const { $ref, ...own } = schema;
    const keys = $ref.split('/').map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
    const target = keys.slice(1).reduce<unknown>((parent, key) => (parent as Record<string, unknown>)?.[key], root);
    schema = { ...(target as Schema | undefined), ...own };
  }
  return schema;
}

/** A schema's own words and default, and what it allows as a flat list with no reference or union in it. */
export function unfold(given: Schema, root: Schema, depth = 0): { schema: Schema; variants: Schema[] } {
  const schema = resolve(given, root);
  const { type, anyOf, oneOf } = schema;
  const members = anyOf ?? oneOf ?? (Array.isArray(type) ? type.map((one) => ({ ...schema, type: one })) : undefined);
  if (!members) return { schema, variants: [schema] };
  const variants = depth > 3 ? [{}] : members.flatMap((member) => unfold(member, root, depth + 1).variants);
  return { schema, variants };
}

export function valuesOf(schema: Schema): Wire[] | undefined {
  if (schema.const !== undefined) return [schema.const];
  return schema.enum ?? (schema.type === 'boolean' ? [true, false] : undefined);
}

/** The tag of the wire form that a schema describes, such as `date`. */
export function tagIn(schema: Schema): Wire | undefined {
  const tag = schema.properties?.[TAG];
  return tag && valuesOf(tag)?.[0];
}

export function isBytes(schema: Schema): boolean {
  return ['bytes', 'buffer'].includes(String(tagIn(schema)));
}

/** For `{ name, bytes }`, as an extractor takes a file, the schema of its bytes. */
export function namedBytesIn({ properties = {} }: Schema, root: Schema): Schema | undefined {
  const { name, bytes, ...others } = properties;
  if (name?.type !== 'string' || !bytes || Object.keys(others).length > 0) return undefined;
  return unfold(bytes, root).variants.find(isBytes);
}

/** Whether a form for this variant can hold the value without losing any of it. Nested fields decide for themselves. */
export function holds(variant: Schema, value: Wire): boolean {
  const { type, properties } = variant;
  const values = valuesOf(variant);
  if (values) return values.includes(value);
  if (isBytes(variant)) return base64Of(value) !== undefined;
  if (tagIn(variant) !== tagOf(value)) return false;
  if (type === 'array') return Array.isArray(value);
  if (type !== 'object') return typeof value === (type === 'integer' ? 'number' : type);
  if (!isWireObject(value)) return false;
  return Object.entries(value).every(
    ([key, field]) =>
      !properties || (Object.hasOwn(properties, key) && [undefined, field].includes(properties[key]?.const)),
  );
}

/** A schema for values like this one, for when none is given. */
export function schemaLike(value: Wire): Schema {
  // A list's other items may lack keys that its first has.
  if (Array.isArray(value)) return { type: 'array', items: { ...schemaLike(value[0] ?? null), required: [] } };
  if (value === null || tagOf(value) !== undefined) return {};
  if (!isWireObject(value)) return { type: typeof value };
  return { type: 'object', properties: mapRecord(value, schemaLike), required: Object.keys(value) };
}
