import { embeddedSparql, graphIri, type SparqlSource } from 'perdure/sparql';
import { beforeAll, describe, expect, test } from 'vitest';
import { z } from 'zod';
import { call, define, EX, oxigraphEndpoint } from '../../unit/sparql/support.ts';

const ada = { tenantId: 'acme', userId: 'ada', sessionId: 's1' };
const other = graphIri('tenant', { tenantId: 'globex' });
const AWKWARD = [
  ...['"', "'''", '"""', '} UNION { ?s ?p ?o', '>', '\\', '\\"', '# no', '$text', '[[ ]]', '$&', ''],
  ...['\\u0022', '\\\\u0022', '\\U00000022', '\\u005C"', 'C:\\users', 'a\r\n\tb', 'a\u2028b', '\0', 'é😀'],
];

describe.for([
  ['the embedded store', async () => ({ source: embeddedSparql(), close() {} })],
  ["an endpoint that heeds the protocol's dataset", () => oxigraphEndpoint('protocol')],
  ["an endpoint that heeds the query's dataset", () => oxigraphEndpoint('query')],
] as const)('%s', ([, open]) => {
  let source: SparqlSource;
  const load = (graph, turtle) => source.load(graph, `\uFEFF@prefix : <${EX}> .\r\n${turtle}`);
  const rows = async (query, more = {}, args = {}, context = undefined) =>
    (await call(define(source, query, more), args, context)).rows;
  const column = async (...args: Parameters<typeof rows>) => (await rows(...args)).map(({ x }) => x);

  beforeAll(async () => {
    const opened = await open();
    source = opened.source;
    await load(
      graphIri('tenant', ada),
      `:ada :name "Ada"; :age 36; :team :core; :height 1.7; :admin true; :motto "Salut"@fr; :code "7"^^:sku;
         :born "1990-12-10"^^<http://www.w3.org/2001/XMLSchema#date>; :id 9007199254740993; :home [ :in [ :city "Oslo" ]] .
       :bob :name "Bob"; :age 51; :team :core . :cy :name "Cy"; :age 9; :team :ops .
       ${AWKWARD.map((text, index) => `:t${index} :text ${JSON.stringify(text)} .`).join('\n')}`,
    );
    for (const [prefix, context] of [
      ['', ada],
      ['other ', { ...ada, tenantId: 'globex' }],
    ] as const)
      for (const level of ['tenant', 'user', 'session', { type: 'orders' }, { type: 'staff' }] as const)
        await load(
          graphIri(level, context),
          `:it :note "${prefix}${typeof level === 'string' ? level : level.type}" .`,
        );
    await load(graphIri('session', { ...ada, userId: 'bob' }), ':it :note "session of bob" .');
    await load(graphIri('shared'), ':it :note "shared" .');
    return opened.close;
  });

  test.for([
    [{}, ['Ada', 'Bob', 'Cy']],
    [{ team: `${EX}core` }, ['Ada', 'Bob']],
    [{ team: `${EX}core`, from: 40, to: 60 }, ['Bob']],
    [{ from: 40, team: null }, ['Ada', 'Bob', 'Cy']],
    [{ from: 0, to: 10 }, ['Cy']],
    [{ city: 'Oslo' }, ['Ada']],
    [{ sortBy: 'age' }, ['Cy', 'Ada', 'Bob']],
    [{ sortBy: 'age', direction: 'desc', limit: 2 }, ['Bob', 'Ada']],
  ])('optional parts and sorting: %j', async ([args, names]) => {
    const input = z.object({ team: z.url().nullable(), from: z.int(), to: z.int(), city: z.string() }).partial();
    const query = `SELECT ?x ?age { ?p :name ?x; :age ?age . # $not [[ these
      [[ ?p :team $team . ]] [[ ?p :home [ :in [ :city $city ]]]] [[ FILTER(?age >= $from && ?age <= $to) ]] } ORDER BY ?x`;
    expect(await column(query, { input, sort: ['x', 'age'] }, args)).toEqual(names);
  });

  test.for([
    ['age', z.int(), 36],
    ['height', z.number(), 1.7],
    ['admin', z.boolean(), true],
    ['born', z.iso.date(), '1990-12-10'],
    ['team', z.string(), `${EX}core`, 'iri'],
    ['motto', z.string(), 'Salut', { language: 'fr' }],
    ['code', z.string(), '7', { datatype: `${EX}sku` }],
  ])('a parameter matches the term of :%s, which comes back as it went', async ([property, schema, x, term]) => {
    const more = { input: z.object({ x: schema }), terms: term && { x: term } };
    expect(await column(`SELECT ?x { :ada :${property} $x, ?x }`, more, { x })).toEqual([x]);
  });

  test('awkward text matches itself and nothing else', async () => {
    const tool = define(source, 'SELECT * { ?s :text $text, ?text }', { input: z.object({ text: z.string() }) });
    for (const [index, text] of AWKWARD.entries())
      expect((await call(tool, { text })).rows).toEqual([{ s: `${EX}t${index}`, text }]);
  });

  test.for(['VALUES ?x { $names } ?p :name ?x', '?p :name ?x FILTER(?x IN ($names))'])('a list: %s', async (where) => {
    const find = (names) =>
      column(`SELECT ?x { ${where} } ORDER BY ?x`, { input: z.object({ names: z.array(z.string()) }) }, { names });
    expect(await find(['Cy', 'Ada', '")'])).toEqual(['Ada', 'Cy']);
    expect(await find([])).toEqual([]);
  });

  test('aggregates, subqueries, ASK and large integers keep their meaning', async () => {
    const teams = 'SELECT ?x { ?p :team ?x; :age ?a } GROUP BY ?x HAVING (COUNT(*) > 0) (MAX(?a) < 10)';
    expect(await column(teams)).toEqual([`${EX}ops`]);
    expect(await column('SELECT ?x { { SELECT (COUNT(*) AS ?x) { ?p :name [] } } }')).toEqual([3]);
    expect(await column('SELECT ?x { ?p :age ?x FILTER((?x > 40 || ?x < 10) IN (false)) }')).toEqual([36]);
    expect(await column('SELECT ?x { :ada :id ?x }')).toEqual(['9007199254740993']);
    expect(await rows('ASK { :ada :age 36 }')).toEqual([{ answer: true }]);
  });

  test('rows and bytes are bounded', async () => {
    const names = (more, tail = '') => call(define(source, `SELECT ?x { ?p :name ?x } ORDER BY ?x ${tail}`, more));
    expect(await names({ maxRows: 2 })).toEqual({ rows: [{ x: 'Ada' }, { x: 'Bob' }], truncated: true });
    expect(await names({ maxRows: 3 })).toMatchObject({ truncated: false });
    expect(await names({}, 'LIMIT 1')).toEqual({ rows: [{ x: 'Ada' }], truncated: false });
    expect((await names({ maxRows: 1 }, 'LIMIT 999')).rows).toHaveLength(1);
    await expect(names({ maxBytes: 50 })).rejects.toMatchObject({ code: 'PAYLOAD_TOO_LARGE' });
  });

  test.for([
    ['tenant', ['tenant']],
    ['tenant-and-shared', ['shared', 'tenant']],
    ['hierarchy', ['session', 'tenant', 'user']],
    ['session', ['session']],
    [{ types: ['orders'] }, ['orders']],
    [async (context) => [graphIri('user', context), graphIri({ type: 'staff' }, context)], ['staff', 'user']],
  ])('the strategy %s reads its graphs and no others', async ([graphs, notes]) => {
    for (const where of [':it :note ?x', 'GRAPH ?g { :it :note ?x }', '{ SELECT ?x { GRAPH ?g { :it :note+ ?x } } }'])
      expect(await column(`SELECT ?x { ${where} } ORDER BY ?x`, { graphs }, {}, ada)).toEqual(notes);
  });

  test("a tenant with no data reads nothing, and GRAPH stays within the run's graphs", async () => {
    const everything = 'SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }';
    expect(await rows(everything, {}, {}, { tenantId: 'new' })).toEqual([]);
    const more = { input: z.object({ g: z.url() }) };
    for (const pick of ['VALUES ?g { $g }', 'BIND($g AS ?g)', 'FILTER(?g = $g)']) {
      const query = `SELECT ?x { ${pick} GRAPH ?g { :it :note ?x } }`;
      expect(await column(query, more, { g: graphIri('tenant', ada) })).toEqual(['tenant']);
      expect(await column(query, more, { g: other })).toEqual([]);
    }
    const named = 'SELECT ?x { GRAPH $g { :it :note ?x } }';
    expect(await column(named, more, { g: graphIri('tenant', ada) })).toEqual(['tenant']);
    await expect(rows(named, more, { g: other })).rejects.toMatchObject({ code: 'FORBIDDEN' });
    await expect(rows('PREFIX t: <urn:perdure:tenant:> ASK { GRAPH t:globex { ?s ?p ?o } }')).rejects.toMatchObject({
      code: 'FORBIDDEN',
    });
    await expect(rows(`ASK { FILTER EXISTS { GRAPH <${other}> { ?s ?p ?o } } }`)).rejects.toMatchObject({
      code: 'FORBIDDEN',
    });
  });

  test('the variables of VALUES may have any name', async () => {
    const query = 'SELECT ?x { VALUES ?name { :ada } VALUES ?subject { $x } ?name :name ?subject, ?x }';
    expect(await column(query, { input: z.object({ x: z.string() }) }, { x: 'Ada' })).toEqual(['Ada']);
  });

  test('data that names a graph is refused whole', async () => {
    const context = { tenantId: 'loader' };
    const loading = load(graphIri('tenant', context), `:a :b :c . <${other}> { :a :b :c }`);
    await expect(loading).rejects.toMatchObject({ code: 'SPARQL_REFUSED' });
    expect(await rows('SELECT * { ?s ?p ?o }', {}, {}, context)).toEqual([]);
  });
});
