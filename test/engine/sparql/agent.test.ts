import { createAgent } from 'perdure/agents';
import { embeddedSparql, graphIri } from 'perdure/sparql';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { calls, say } from '../../support/agents.ts';
import { useCluster } from '../../support/cluster.ts';
import { scriptedModel } from '../../support/strict/scripted-model.ts';
import { define } from '../../unit/sparql/support.ts';

const cluster = useCluster();

test("an agent's query reads the graph of its run's tenant", async () => {
  const source = embeddedSparql();
  for (const tenantId of ['acme', 'globex'])
    await source.load(graphIri('tenant', { tenantId }), `<urn:a> <urn:name> "Ada of ${tenantId}", "Bob" .`);
  const find = define(source, 'SELECT ?name { ?s ?p ?name FILTER(CONTAINS(?name, $name)) }', {
    input: z.object({ name: z.string() }),
  });
  const model = scriptedModel(({ prompt }) =>
    prompt.at(-1)?.role === 'tool' ? 'Done.' : calls(['find', { name: 'Ada' }]),
  );
  const agent = createAgent({ name: 'agent', model, tools: [find] });
  const { client } = await cluster.serve(agent);
  const ask = async (context) =>
    (await (await client.start(agent, say('Who?'), { context })).result()).messages[2].content;

  for (const tenantId of ['acme', 'globex'])
    expect(JSON.parse(await ask({ tenantId }))).toEqual({ rows: [{ name: `Ada of ${tenantId}` }], truncated: false });
  expect(await ask({})).toContain('no "tenantId"');
});
