import { isWireObject, tagOf, type Wire } from '../../../base/values/wire.ts';
import { humanize } from '../ui/words.ts';
import { base64Of } from '../values/bytes.ts';
import type { About, Field, ObjectField, TypedField } from './field.ts';
import { holds, isBytes, namedBytesIn, type Schema, tagIn, unfold, valuesOf } from './schema.ts';

interface Place {
  /** The schema that references point into. */
  root: Schema;
  required: boolean;
}

/** A longer list is edited as JSON. */
const MOST_ITEMS = 50;

/** The form for a schema, filled with `given` or else its defaults. What no control can hold is edited as JSON. */
export function makeField(declared: Schema, given?: Wire, place: Place = { root: declared, required: true }): Field {
  const { root, required } = place;
  const { schema, variants: all } = unfold(declared, root);
  const value = given === undefined ? schema.default : given;
  const nullable = all.some(({ type }) => type === 'null');
  // Where a file may be given in several ways, one picker serves for all. Its path can still be given as JSON.
  const named = value === undefined && all.find((variant) => namedBytesIn(variant, root));
  const variants = named
    ? [named, ...all.filter((one) => one !== named && one.type !== 'null' && one.type !== 'string' && !isBytes(one))]
    : all.filter(({ type }) => type !== 'null');
  const about: About = {
    title: schema.title,
    hint: schema.description ?? (variants.length === 1 ? variants[0]?.description : undefined),
    ifEmpty:
      nullable && (required || value !== undefined) ? { value: null } : required ? undefined : { value: undefined },
  };
  const held = value === null && nullable ? undefined : value;
  const chosen = held === undefined ? -1 : variants.findIndex((variant) => holds(variant, held));
  const [only] = variants;
  if (!only || (held !== undefined && chosen < 0 && only.type !== undefined)) return jsonField(held, about);

  if (variants.every(valuesOf)) {
    const values = variants.flatMap((variant) => valuesOf(variant) ?? []);
    if (values.length === 1 && !about.ifEmpty) return { ...about, kind: 'fixed', value: values[0] ?? null };
    const options = values.map((one) => ({ value: one, label: labelOfValue(one) }));
    // A field with a default cannot be left empty, since the server would silently put the default back.
    const ifEmpty = schema.default === undefined || nullable ? about.ifEmpty : undefined;
    return { ...about, ifEmpty, kind: 'choice', options, chosen: held === undefined ? -1 : values.indexOf(held) };
  }
  if (variants.length === 1) return singleField(only, held, about, root);
  const make = (variant: Schema, start?: Wire): Field => makeField(variant, start, { root, required: true });
  const first = chosen >= 0 ? chosen : about.ifEmpty ? -1 : 0;
  const start = variants[first];
  return {
    ...about,
    kind: 'union',
    variants: variants.map((variant) => ({
      label: variant === named ? 'File' : labelOfVariant(variant),
      blank: () => make(variant),
    })),
    chosen: first,
    field: start && make(start, held),
  };
}

export function jsonField(value: Wire | undefined, about: About = {}): TypedField {
  return { ...about, kind: 'typed', as: 'json', text: JSON.stringify(value, null, 2) ?? '' };
}

function singleField(schema: Schema, value: Wire | undefined, about: About, root: Schema): Field {
  const { type, properties, required = [], items = {}, format } = schema;
  const tag = tagIn(schema);
  const typed = (as: TypedField['as'], text: string, more?: Partial<TypedField>): TypedField => {
    return { ...about, kind: 'typed', as, text, began: value === undefined ? undefined : { text, value }, ...more };
  };
  const inner = String((isWireObject(value) ? value.value : value) ?? '');

  if (tag === 'date') return typed('date-time', toLocalTime(inner), { tag });
  if (tag === 'bigint') return typed('integer', inner, { tag });
  const bytes = value === undefined && namedBytesIn(schema, root);
  if (bytes) return { ...about, kind: 'file', tag: String(tagIn(bytes)), named: true };
  if (isBytes(schema) || (type === 'string' && schema.contentEncoding === 'base64')) {
    const base64 = typeof value === 'string' ? value : base64Of(value);
    const file = base64 === undefined ? undefined : { name: 'The present file', base64 };
    return { ...about, kind: 'file', tag: (tagOf(value) ?? tag) as string | undefined, file };
  }
  if (type === 'number' || type === 'integer') return typed(type, inner);
  if (type === 'string') {
    if (format === 'date') return typed('date', inner);
    if (format === 'date-time') return typed('date-time', toLocalTime(inner));
    return typed(format === undefined ? 'text' : 'line', inner);
  }
  if (type === 'array' && !schema.prefixItems && !(Array.isArray(value) && value.length > MOST_ITEMS)) {
    const make = (item?: Wire): Field => makeField(items, item, { root, required: true });
    const least = about.ifEmpty ? 0 : Math.min(schema.minItems ?? 0, MOST_ITEMS);
    const start = Array.isArray(value) ? value : Array.from({ length: least }, () => undefined);
    // A list that was given, or must be, is sent even when it is empty.
    const ifEmpty = value === undefined ? about.ifEmpty : undefined;
    const values = Array.isArray(value) ? value : [];
    // An item's form is made here only if it is a choice, since any other may refer to this list again.
    const item = unfold(items, root).variants.every(valuesOf) ? make() : undefined;
    if (item?.kind === 'choice' && item.options.length <= MOST_ITEMS) {
      const { options } = item;
      const ticked = options.filter((option) => values.includes(option.value));
      if (ticked.length === values.length) return { ...about, ifEmpty, kind: 'several', options, values };
    }
    return { ...about, ifEmpty, kind: 'list', items: start.map(make), blank: () => make() };
  }
  if (type === 'object' && properties && tag === undefined) {
    const fill = (from?: Wire): ReturnType<ObjectField['blank']> =>
      Object.entries(properties).map(([key, property]) => {
        const start = isWireObject(from) && Object.hasOwn(from, key) ? from[key] : undefined;
        return [key, makeField(property, start, { root, required: required.includes(key) })];
      });
    const entries = value === undefined && about.ifEmpty ? undefined : fill(value);
    return { ...about, kind: 'object', entries, blank: () => fill() };
  }
  return type === undefined ? typed('any', jsonField(value).text) : jsonField(value, about);
}

/** As a `datetime-local` box holds it. */
function toLocalTime(iso: string): string {
  const date = new Date(iso);
  if (Number.isNaN(date.getTime())) return '';
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

function labelOfValue(value: Wire): string {
  if (typeof value === 'boolean') return value ? 'Yes' : 'No';
  return typeof value === 'string' ? value : JSON.stringify(value);
}

const KINDS: Record<string, string> = {
  string: 'Text',
  integer: 'Whole number',
  boolean: 'Yes or no',
  array: 'List',
  bytes: 'File',
  buffer: 'File',
  bigint: 'Whole number',
};

function labelOfVariant(variant: Schema): string {
  if (variant.title) return variant.title;
  const { type = 'anything', properties = {} } = variant;
  const kind = String(tagIn(variant) ?? type);
  if (kind !== 'object') return (type !== 'boolean' && valuesOf(variant)?.join(', ')) || KINDS[kind] || humanize(kind);
  const mark = Object.values(properties).find((property) => typeof property.const === 'string')?.const;
  return mark ? humanize(String(mark)) : Object.keys(properties).map(humanize).join(', ') || 'JSON';
}
