import { OBJECT, type Rule } from '../../base/option-rules.ts';
import { isIri } from './iri.ts';

export const XSD = 'http://www.w3.org/2001/XMLSchema#';

/** The RDF term that a parameter becomes. A datatype is a full IRI. */
export type TermType = 'iri' | { datatype: string } | { language: string };

export const TERM_TYPES: Rule = [
  (types) => OBJECT[0](types) && Object.values(types as object).every(isTermType),
  'an object whose values are "iri", { datatype } with a full IRI, or { language } with a tag',
];

function isTermType(type: unknown): boolean {
  if (!OBJECT[0](type)) return type === 'iri';
  const { datatype, language } = type as Record<string, unknown>;
  if (language === undefined) return isIri(datatype) && !datatype.startsWith('xsd:');
  return datatype === undefined && typeof language === 'string' && /^[A-Za-z]+(-[A-Za-z\d]+)*$/.test(language);
}
