import { namedNode, Store } from 'oxigraph';
import { expect, test } from 'vitest';
import { call, define, EX } from './support.ts';

const GRAPH = namedNode('urn:perdure:tenant:acme');
const PREFIXES = `PREFIX : <${EX}> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>\n`;
const store = new Store();
store.load(
  `${PREFIXES} :a :n 1; :t :x; :k :b; :l (1 2); :o:d:d 7; :e\\/f 8; :s "q\\"\\\\"@en-gb .
   :b :n 2; :t :x; :k :c . :c :n 3; :t :y; :h [ :u 1; :v 2 ], [ :u 1; :w 3 ] .`,
  { format: 'text/turtle', to_graph_name: GRAPH },
);
const run = (text: string) =>
  store.query(text, { default_graph: GRAPH, named_graphs: [GRAPH], results_format: 'json' }) as string;

test.for([
  'SELECT ?x { :a :o:d:d|:e\\/f ?x } ORDER BY ?x',
  'PREFIX : <http://example.org/o:> SELECT ?x { ?s :d:d ?x.}',
  'SELECT ?x { [ :u 1 ] :v ?x; :u 1 }',
  'ASK { [ :u 1 ] :v 2; :w 3 }',
  'SELECT ?x ?y { ?s :l (?x ?y); :n 1 . _:one :n ?y; :t [] }',
  'SELECT ?x { :c ^:k+/(:n|!(:t|^:k|:k|:l|:s))? ?x FILTER(ISLITERAL(?x)) } ORDER BY ?x',
  'SELECT ?x { ?s :n ?x FILTER(!(!(?x > 1)) && -(-?x) NOT IN (3) && ?x NOT IN ()) }',
  'SELECT (?n -1 * 2 AS ?x) (10 - (?n - 1) AS ?y) (-?n / +2.0e0 AS ?z) { ?s :n ?n } ORDER BY DESC(?n) OFFSET 1',
  'SELECT ?t { ?s :t ?t } GROUP BY ?t HAVING (!(COUNT(*) = 1)) (true)',
  'SELECT (COUNT(DISTINCT ?t) AS ?x) { ?s :t ?t; :n ?n } GROUP BY (!(?n > 1)) (1) ORDER BY ?x',
  'SELECT ?g (SUM(?n) + 1 AS ?x) { ?s :t ?t; :n ?n } GROUP BY (STR(?t) AS ?g) ORDER BY ?g',
  `SELECT (GROUP_CONCAT(?x; SEPARATOR="\\"\\\\\\n'") AS ?y) { VALUES ?x { "a" "a" } }`,
  'SELECT ?s ?x { ?s :n ?n OPTIONAL { SELECT ?s (MAX(?k) AS ?x) { ?s :k ?k } GROUP BY ?s } } ORDER BY ?s',
  'SELECT DISTINCT ?t { { SELECT * { ?s :n ?n } ORDER BY ?n LIMIT 2 } ?s :t ?t }',
  'SELECT ?s { { ?s :n 1 } UNION { ?s :n 2 } UNION { ?s :n 3 } MINUS { ?s :k :c } FILTER NOT EXISTS { ?s :h [] } }',
  'SELECT ?s { ?s :n ?n { FILTER(!BOUND(?n)) } } ORDER BY ?s',
  'SELECT ?s ?n { ?s :n ?n } ORDER BY ?s VALUES (?s ?n) { (:a UNDEF) (UNDEF 3) }',
  `SELECT ?x { ?s :s ?o, 'q"\\\\'@en-GB BIND(IF(REGEX(?o, "^Q", "i"), xsd:integer("4"), 0) AS ?x) }`,
  'select ?x { graph ?g { ?s a? ?x; :n 1 } filter(sameTerm(?s, ?x) && isIRI(?x) && strStarts(str(?x), "h")) }',
])('%s means the same once it is parsed and written out', async (query) => {
  const expected = run(PREFIXES + query);
  expect(expected).not.toContain('"bindings":[]');
  let sent = '';
  const source = {
    query: async ({ text }) => {
      sent = text;
      return expected;
    },
  };
  await call(define(source, query));
  expect(run(sent), sent).toBe(expected);
});
