import { START, StateGraph } from 'perdure';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { useCluster } from '../../support/cluster.ts';

const cluster = useCluster();
const keeping = (key: string) =>
  new StateGraph('keeping', { state: { [key]: z.number() } })
    .addNode('idle', () => undefined)
    .addEdge(START, 'idle')
    .compile();

test("check() gives a thread's id and its tenant apart", async () => {
  const { client } = await cluster.serve(keeping('old'));
  const names = [{ id: 'a:b/c' }, { id: 'ada', tenantId: 'acme' }, { id: 'x:y', tenantId: 'a:b' }];
  for (const { id, tenantId } of names)
    await (await client.thread('keeping', id, { tenantId }).send({ old: 1 })).result();
  await expect
    .poll(async () => (await client.check([keeping('new')])).stranded)
    .toEqual(names.map((name) => ({ kind: 'thread', graph: 'keeping', ...name, reasons: [expect.any(String)] })));
});
