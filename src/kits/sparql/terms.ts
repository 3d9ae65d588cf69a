import { PerdureError } from '../../base/errors/perdure-error.ts';
import { isWellFormed } from '../../base/text.ts';
import { isIri } from './iri.ts';
import { GENERATED } from './syntax.ts';
import { type TermType, XSD } from './term-type.ts';

const TERM = { ...GENERATED, type: 'term' } as const;

type TermOf<Kind> = typeof TERM & { subType: Kind; value: string };
export type Term = TermOf<'namedNode'> | (TermOf<'literal'> & { langOrIri: string | TermOf<'namedNode'> });

export function namedNode(value: string): TermOf<'namedNode'> {
  return { ...TERM, subType: 'namedNode', value };
}

export function variable(value: string): TermOf<'variable'> {
  return { ...TERM, subType: 'variable', value };
}

/** With no `type`, a value is the literal that Turtle would read it as. */
export function toTerm(name: string, value: unknown, type: TermType | undefined): Term {
  const refuse = (expected: string): PerdureError =>
    new PerdureError('TOOL_INVALID_INPUT', `The argument "${name}" must be ${expected}.`, { path: name });
  if (type === 'iri') {
    if (isIri(value)) return namedNode(value);
    throw refuse('an absolute IRI, with spaces and <>"{}|^`\\ percent-encoded');
  }
  const plain = datatypeOf(value);
  const text = String(value);
  if (!plain || !isWellFormed(text)) throw refuse('well-formed text, a finite number, true or false');
  const { datatype = XSD + plain, language = '' }: { datatype?: string; language?: string } = type ?? {};
  return { ...TERM, subType: 'literal', value: text, langOrIri: language || namedNode(datatype) };
}

function datatypeOf(value: unknown): string | undefined {
  if (typeof value === 'string' || typeof value === 'boolean') return typeof value;
  if (!Number.isFinite(value)) return undefined;
  if (String(value).includes('e')) return 'double';
  return Number.isInteger(value) ? 'integer' : 'decimal';
}
