import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { append, START, StateGraph } from 'perdure';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { chooseBinary } from '../../../src/platform/embedded-server/binary.ts';
import { useCluster } from '../../support/cluster.ts';

const cluster = useCluster();

const review = new StateGraph('review', {
  state: { title: z.string(), notes: append(z.string()), approved: z.boolean().optional() },
})
  .addNode('read', ({ title }, ctx) => ({ notes: [`${title} for ${ctx.context.tenantId}`] }))
  .addHumanNode('approve', {
    ask: ({ title }) => `Publish ${title}?`,
    answer: z.boolean(),
    apply: (_state, approved) => ({ approved }),
  })
  .addEdge(START, 'read')
  .addEdge('read', 'approve')
  .compile();

async function workflow(...args: string[]) {
  const words = ['workflow', ...args, '--address', cluster.server.address, '--output', 'json'];
  const { stdout } = await promisify(execFile)((await chooseBinary()).path, words);
  return stdout ? JSON.parse(stdout) : undefined;
}

test('the temporal CLI alone starts, queries and approves a graph', async () => {
  await cluster.serve(review, { taskQueue: undefined });
  const id = ['--workflow-id', "it's-7"];
  const inputs = ['--input', '{"title": "<b>*Notes*"}', '--input', '{"context": {"tenantId": "acme"}, "maxSteps": 2}'];
  await workflow('start', '--type', 'review', '--task-queue', 'perdure', ...id, ...inputs);

  const query = async (name) => (await workflow('query', ...id, '--name', name)).queryResult[0];
  await expect
    .poll(() => query('questions'))
    .toMatchObject([{ id: 'approve-2', node: 'approve', prompt: 'Publish <b>*Notes*?' }]);
  const state = { title: '<b>*Notes*', notes: ['<b>*Notes* for acme'] };
  expect(await query('state')).toEqual(state);

  const { currentDetails } = await query('__temporal_workflow_metadata');
  expect(currentDetails).toContain('Publish \\<b\\>\\*Notes\\*?');
  expect(currentDetails).toContain(
    `--workflow-id 'it'\\''s-7' \\\n      --name answer \\\n      --input '{"questionId":"approve-2","revision":1,"value":true}'`,
  );

  await expect(workflow('update', 'execute', ...id, '--name', 'answer', '--input', '{"value": "yes"}')).rejects.toThrow(
    'expected boolean',
  );
  await workflow('signal', ...id, '--name', 'answer', '--input', '{"value": true, "comment": "fine"}');
  expect((await workflow('result', ...id)).result).toEqual({ ...state, approved: true });

  const [{ events }] = await cluster.histories("it's-7");
  const types = events.flatMap((event) => event.activityTaskScheduledEventAttributes?.activityType.name ?? []);
  expect(types).toEqual(['review.read', 'review.approve', 'review.approve']);
});

test.each([
  [['text']],
  [[{ title: 'x' }, 5]],
  [[{ title: 'x' }, { maxSteps: 0 }]],
  [[{ title: 'x' }, { maxStep: 1 }]],
  [[]],
])('arguments %j fail the run with a reason', async (args) => {
  const { client, settings } = await cluster.serve(review);
  const workflowId = crypto.randomUUID();
  await cluster.temporal.workflow.start('review', { workflowId, taskQueue: settings.taskQueue, args });
  expect((await client.run(workflowId).outcome()).error.code).toBe('INVALID_INPUT');
});
