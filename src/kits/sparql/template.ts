import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { suggest } from '../../base/errors/suggest.ts';
import { startOf } from '../../base/text.ts';
import { isIri } from './iri.ts';
import type { Parameter } from './parameters.ts';
import { parser } from './parse.ts';
import { nodesIn, type ParsedQuery, type ReadQuery, type SyntaxNode } from './syntax.ts';
import { type Part, PLACEHOLDER, splitTemplate } from './template-parts.ts';

interface Definition {
  name: string;
  query: string;
  prefixes: Record<string, string>;
  parameters: ReadonlyMap<string, Parameter>;
  sort: readonly string[];
}

type Fail = (problem: string) => never;

/** The name of the parameter that a node stands for, if it does. */
export function parameterAt(node: unknown): string | undefined {
  const { subType, value } = (node ?? {}) as SyntaxNode;
  return subType === 'namedNode' && String(value).startsWith(PLACEHOLDER)
    ? String(value).slice(PLACEHOLDER.length)
    : undefined;
}

/**
 * Checks a template with no optional parameter, with those of each part, and with all. The function that it gives parses
 * and checks the query for the arguments at hand, so no other mix of parts escapes the checks.
 */
export function compileTemplate(definition: Definition): (given: (name: string) => boolean) => ReadQuery {
  const { name, query, prefixes, parameters } = definition;
  const fail: Fail = (problem) => {
    throw new PerdureError(
      'INVALID_CONFIGURATION',
      `The query of tool "${name}" ${problem}`.replace(/(?<![.?])$/, '.'),
    );
  };
  const parts = splitTemplate(query, fail);
  checkParts(parts, parameters, fail);
  const parseText = parser(prefixes);

  const parse = (given: (name: string) => boolean): ReadQuery => {
    const kept = parts.filter((part) => !part.optional || part.parameters.every(given));
    let parsed: ParsedQuery;
    try {
      parsed = parseText(kept.map(({ text }) => text).join(' '));
    } catch (error) {
      fail(
        `is not valid SPARQL 1.1, or has a parameter where only a variable can be: ${startOf(messageOf(error), 400)}`,
      );
    }
    return checkQuery(parsed, definition, fail);
  };
  for (const given of [[], ...parts.map((part) => part.parameters), [...parameters.keys()]])
    parse((key) => given.includes(key) || !parameters.get(key)?.optional);
  return parse;
}

function checkParts(parts: Part[], parameters: Definition['parameters'], fail: Fail): void {
  for (const part of parts) {
    for (const name of part.parameters) {
      const parameter = parameters.get(name);
      if (!parameter) fail(`uses $${name}, which is not in "input". ${suggest(name, [...parameters.keys()])}`);
      if (parameter.optional && !part.optional) fail(`needs $${name}, which is optional. Put its clause in [[ ]]`);
    }
    if (part.optional && !part.parameters.some((name) => parameters.get(name)?.optional))
      fail('has a part in [[ ]] with no optional parameter');
  }
  for (const name of parameters.keys())
    if (!parts.some((part) => part.parameters.includes(name)))
      fail(`never uses $${name}. Use it, or take it out of "input"`);
}

function checkQuery(query: ParsedQuery, { parameters, sort }: Definition, fail: Fail): ReadQuery {
  if (query.type !== 'query' || (query.subType !== 'select' && query.subType !== 'ask'))
    fail('must be a SELECT or an ASK');
  const variables = new Set<unknown>();
  for (const { node, key, parent } of nodesIn(query)) {
    if (key === 'clauses') fail('may not have FROM or FROM NAMED: "graphs" says what it reads');
    if (node.subType === 'service') fail('may not have SERVICE, which would read outside its graphs');
    if (node.subType === 'namedNode' && !isIri(node.value))
      fail(`has <${node.value}>, which is not a valid absolute IRI`);
    if (node.subType === 'variable') variables.add(node.value);

    const name = parameterAt(node);
    if (name === undefined) continue;
    const { type, list } = parameters.get(name) ?? fail(`may not have an IRI that begins with ${PLACEHOLDER}`);
    if (key === 'function') fail(`may not call $${name} as a function`);
    if (type !== 'iri' && ['subject', 'predicate', 'items', 'name', 'langOrIri'].includes(key))
      fail(`has $${name} where an IRI must be. Make it z.url(), or "iri" in "terms"`);
    const inValues = key.startsWith('?') && Object.keys(parent).length === 1;
    const inList = /^(not)?in$/.test(String(parent.operator)) && (parent.args as unknown[])[0] !== node;
    if (list && !inValues && !inList)
      fail(`may have the list $${name} only as IN ($${name}) or VALUES ?x { $${name} }`);
  }
  if (query.subType === 'ask') return sort.length > 0 ? fail('is an ASK, which has nothing to sort') : query;
  const selected = query.variables.map((column) =>
    column.type === 'wildcard' ? '*' : ('variable' in column ? column.variable : column).value,
  );
  for (const key of sort)
    if (!(selected.includes('*') ? variables.has(key) : selected.includes(key)))
      fail(`does not select ?${key}, which is in "sort"`);
  return query;
}
