import { z } from 'zod';
import { type TermType, XSD } from './term-type.ts';

export interface Parameter {
  type: TermType | undefined;
  list: boolean;
  optional: boolean;
}

type Schema = z.core.JSONSchema.JSONSchema;

const FORMATS: Record<string, TermType> = {
  uri: 'iri',
  date: { datatype: `${XSD}date` },
  'date-time': { datatype: `${XSD}dateTime` },
  duration: { datatype: `${XSD}duration` },
};

/** What each key of `input` is once it is parsed. Its term type comes from the schema, never from the argument. */
export function parametersOf(input: z.ZodType, terms: Partial<Record<string, TermType>>): Map<string, Parameter> {
  const { properties = {}, required = [] } = z.toJSONSchema(input, { io: 'output', unrepresentable: 'any' });
  return new Map(
    Object.entries(properties as Record<string, Schema>).map(([name, schema]) => {
      const { inner, nullable } = withoutNull(schema);
      const list = inner.type === 'array';
      const { format = '' } = (list ? (inner.items ?? {}) : inner) as Schema;
      const type = Object.hasOwn(terms, name) ? terms[name] : FORMATS[format];
      return [name, { type, list, optional: nullable || !required.includes(name) }];
    }),
  );
}

function withoutNull(schema: Schema): { inner: Schema; nullable: boolean } {
  const choices = schema.anyOf ?? [schema];
  const others = choices.filter(({ type }) => type !== 'null');
  const nullable = choices.some(({ type }) => [type].flat().includes('null'));
  return { inner: others.length === 1 ? (others[0] as Schema) : schema, nullable };
}
