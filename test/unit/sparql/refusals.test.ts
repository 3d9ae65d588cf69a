import { graphIri } from 'perdure/sparql';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { call, define } from './support.ts';

const source = { query: () => Promise.reject(new Error('A query was sent.')) };
const ALL = 'SELECT ?s { ?s ?p ?o }';
const x = (schema) => ({ input: z.object({ x: schema }) });

test.for([
  ['SELECT ?s { ?s ?p', {}, 'not valid SPARQL'],
  ['SELECT ?s { ?s ?p ?o [[ FILTER($x ]] }', x(z.int().optional()), 'not valid SPARQL'],
  ['SELECT ?s FROM :g { ?s ?p ?o }', {}, 'may not have FROM'],
  ['SELECT ?s [[ from named $x ]] { ?s ?p ?o }', x(z.url().optional()), 'may not have FROM'],
  ['ASK { FILTER EXISTS { { SELECT * { SERVICE :s { ?s ?p ?o } } } } }', {}, 'may not have SERVICE'],
  ['INSERT DATA { :a :b :c }', {}, 'a SELECT or an ASK'],
  ['ASK { ?s ?p ?o ~ }', {}, 'not valid SPARQL'],
  ['ASK { ?s no:p ?o }', {}, 'not valid SPARQL'],
  ['ASK { ?s <p> ?o }', {}, 'not a valid absolute IRI'],
  ['PREFIX p: <urn:perdure:parameter:> ASK { ?s ?p p:y }', {}, 'may not have an IRI that begins'],
  ['ASK { ?s ?p [ $x 1 ] }', x(z.string()), 'where an IRI must be'],
  ['ASK { ?s ?p "1"^^$x }', x(z.string()), 'where an IRI must be'],
  ['ASK { VALUES (?a ?b) { ($x UNDEF) } }', x(z.array(z.int())), 'only as IN'],
  ['DESCRIBE :a', {}, 'a SELECT or an ASK'],
  [`${ALL}; DROP ALL`, {}, 'not valid SPARQL'],
  ['ASK { ?s ?p $y }', x(z.int()), 'uses $y, which is not in "input"'],
  ['ASK { ?s ?p "$x" }', x(z.int()), 'never uses $x'],
  ['ASK { ?s ?p $x }', x(z.int().optional()), 'Put its clause in [[ ]]'],
  ['ASK { ?s ?p $x }', x(z.string().nullable()), 'Put its clause in [[ ]]'],
  ['ASK { [[ ?s ?p $x ]] }', x(z.int().default(1)), 'no optional parameter'],
  ['ASK { [[ ?s ?p $x }', x(z.int().optional()), 'with no "]]"'],
  ['ASK { ?s $x ?o }', x(z.string()), 'where an IRI must be'],
  ['ASK { FILTER($x(1)) }', x(z.url()), 'as a function'],
  ['ASK { ?s ?p $x }', x(z.array(z.int())), 'only as IN'],
  ['ASK { ?s ?p $x }', { ...x(z.string()), terms: { x: { language: 'en }' } } }, '"terms" must be'],
  ['ASK { ?s ?p $limit }', { input: z.object({ limit: z.int() }) }, 'another name'],
  [ALL, { sort: ['o'] }, 'does not select ?o'],
  [ALL, { graphs: undefined }, 'needs "graphs"'],
  [ALL, { graphs: { types: [] } }, '"graphs" must be'],
  [ALL, { maxRow: 1 }, 'no option "maxRow"'],
] as const)('%s fails when it is defined', ([query, more, message]) => {
  const error = { code: 'INVALID_CONFIGURATION', message: expect.stringContaining(message) };
  expect(() => define(source, query, more)).toThrow(expect.objectContaining(error));
});

test.for([
  ...['urn:a> <urn:b', 'urn:a\\u003E', 'urn:a b', 'urn:{a}', 'urn:a\n', 'urn:%zz', 'relative', ''].map((iri) => ({
    iri,
  })),
  { text: '\uD800' },
  { sortBy: 'o' },
  { direction: 'up' },
  { limit: 101 },
  { limit: 0 },
])('the arguments %j are refused before a query is sent', async (args) => {
  const tool = define(source, 'SELECT ?s { ?s ?p ?o . [[ ?s ?p $iri . ]] [[ ?s ?p $text ]] }', {
    input: z.object({ iri: z.string(), text: z.string() }).partial(),
    terms: { iri: 'iri' },
    sort: ['s'],
  });
  await expect(call(tool, args)).rejects.toMatchObject({ code: 'TOOL_INVALID_INPUT' });
});

test.for([
  ['tenant', {}, 'TENANT_REQUIRED'],
  ['tenant-and-shared', { tenantId: '' }, 'TENANT_REQUIRED'],
  [{ types: ['orders'] }, {}, 'TENANT_REQUIRED'],
  ['session', { sessionId: 's' }, 'TENANT_REQUIRED'],
  ['session', { tenantId: 't' }, 'FORBIDDEN'],
  ['hierarchy', { tenantId: 't', sessionId: 's' }, 'FORBIDDEN'],
  [() => [], {}, 'FORBIDDEN'],
  [() => undefined, {}, 'INVALID_CONFIGURATION'],
  [() => ['urn:a> FROM <urn:b'], {}, 'INVALID_CONFIGURATION'],
] as const)('the strategy %s refuses the context %j', async ([graphs, context, code]) => {
  await expect(call(define(source, ALL, { graphs }), {}, context)).rejects.toMatchObject({ code });
});

test('no two owners have the same graph', () => {
  const ids = ['a', 'A', 'a:user:a', 'a%3Auser%3Aa', 'a:session:a', 'a:type:a', 'shared', '..', 'a>', 'é', 'e\u0301'];
  const iris = ids.flatMap((tenantId) => [
    graphIri('tenant', { tenantId }),
    ...ids.flatMap((id) => [
      graphIri({ type: id }, { tenantId }),
      graphIri('user', { tenantId, userId: id }),
      ...[undefined, ...ids].map((userId) => graphIri('session', { tenantId, userId, sessionId: id })),
    ]),
  ]);
  expect(new Set([...iris, graphIri('shared')]).size).toBe(iris.length + 1);
});
