// npx perdure run examples/cookbook/tenant-knowledge-graph.ts --context '{"tenantId": "acme"}' --input '{"skill": "TypeScript"}'
// As the tenant "globex", the same query finds other people.
import { pipeline, toolStep } from 'perdure/compose';
import { embeddedSparql, graphIri, sparqlTool } from 'perdure/sparql';
import { z } from 'zod';

const EX = 'https://example.com/';
const source = embeddedSparql();
const load = (graph: string, turtle: string) => source.load(graph, `@prefix : <${EX}> . ${turtle}`);

// Made-up data: the skills are common to all, and the people are each tenant's own.
await load(graphIri('shared'), ':ts :label "TypeScript" . :sql :label "SQL" .');
await load(
  graphIri('tenant', { tenantId: 'acme' }),
  ':ada :name "Ada"; :knows :ts, :sql . :bo :name "Bo"; :knows :sql .',
);
await load(graphIri('tenant', { tenantId: 'globex' }), ':cy :name "Cy"; :knows :ts .');

const request = z.object({ skill: z.string() });

/** The query names no graph: the run's context decides what it reads. An agent can be given this tool as it is. */
const findExperts = sparqlTool({
  name: 'find_experts',
  description: 'Lists the people who have a skill.',
  source,
  graphs: 'tenant-and-shared',
  input: request,
  prefixes: { ex: EX },
  query: 'SELECT ?name { ?person ex:name ?name; ex:knows/ex:label $skill } ORDER BY ?name',
});

export const experts = pipeline('tenant-knowledge-graph', request)
  .step(
    'find',
    toolStep(findExperts, (args: z.infer<typeof request>) => args),
  )
  .step('names', ({ rows }) => rows.map(({ name }) => name))
  .compile();
