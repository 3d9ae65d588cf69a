import { append, PerdureError, START, StateGraph, send } from 'perdure';
import { authorize, logging } from 'perdure/middleware';
import { expect, test, vi } from 'vitest';
import { z } from 'zod';
import { installRuntime } from '../../../src/worker/runtime.ts';
import { useCluster } from '../../support/cluster.ts';

const lines = [];
vi.stubEnv('PERDURE_LOG_LEVEL', 'info');
installRuntime((line) => lines.push(line));
const cluster = useCluster();
const log = append(z.string());
const single = (node, options = {}, graphOptions = {}) =>
  new StateGraph('g', { state: { log }, ...graphOptions })
    .addNode('work', node, options)
    .addEdge(START, 'work')
    .compile();

function tracer(calls, name) {
  return {
    onStart: ({ graph }) => void calls.push(`${name} starts ${graph}`),
    async onNode({ ctx }, next) {
      calls.push(`${name} wraps ${ctx.node}`);
      return next();
    },
    onFinish: ({ graph, status }) => void calls.push(`${name} sees ${graph} ${status}`),
  };
}

test('hooks nest in order, reach subgraphs, finish in reverse, and are not fired again by replay', async () => {
  const calls = [];
  const [onWorker, onGraph, onNode] = ['worker', 'graph', 'node'].map((name) => tracer(calls, name));
  const inner = new StateGraph('inner', { state: { log } })
    .addNode('deep', () => {})
    .addEdge(START, 'deep')
    .compile();
  const graph = new StateGraph('g', { state: { log }, middleware: [[onGraph], onWorker] })
    .addNode('first', () => {}, { middleware: [onNode], local: true })
    .addHumanNode('ask', { ask: 'Go?', apply: () => {} })
    .addNode('inner', inner)
    .addEdge(START, 'first')
    .addEdge('first', 'ask')
    .addEdge('ask', 'inner')
    .compile();
  const { client, worker } = await cluster.queue();
  const first = await worker([graph], { middleware: [onWorker] });
  const run = await client.start(graph, {});
  const { id } = await run.nextQuestion();
  await first.shutdown();
  await worker([graph], { middleware: [onWorker] });
  await run.answer(id, 'yes');
  await run.result();
  expect(calls.join(', ')).toBe(
    [
      'worker starts g, graph starts g, node starts g',
      'worker wraps first, graph wraps first, node wraps first',
      'worker starts inner, worker wraps deep, graph wraps deep, worker sees inner completed',
      'node sees g completed, graph sees g completed, worker sees g completed',
    ].join(', '),
  );
});

test('onNode changes the input and the result, and data lasts from hook to hook', async () => {
  let atEnd;
  const middleware = {
    onStart: ({ data }) => data.set('began', new Date(3)),
    async onNode({ input, data }, next) {
      data.set('wrapped', true);
      const result = await next({ input: { log: [...input.log, String(+data.get('began'))] } });
      return { log: result.log.map((line) => line.toUpperCase()) };
    },
    onFinish({ nodes }, { data }) {
      atEnd = [nodes[0].output, data.get('wrapped'), data.get('constructor')];
    },
  };
  const graph = single((state) => ({ log: [`saw ${state.log}`] }), {}, { middleware: [middleware] });
  expect((await cluster.outcome(graph, { log: ['in'] })).value.log).toEqual(['in', 'SAW IN,3']);
  expect(atEnd).toEqual([{ log: ['SAW IN,3'] }, true, undefined]);
});

test('onFinish gets the report of every ending, and its own failure changes nothing', async () => {
  const endings = [];
  const middleware = [
    { onFinish: ({ status, error, nodes }) => void endings.push([status, error?.code, nodes[0]?.status]) },
    { onFinish: () => Promise.reject(new Error('broken hook')) },
  ];
  const graph = new StateGraph('g', { state: { mode: z.string() }, middleware })
    .addHumanNode('ask', { ask: ({ mode }) => ({ wait: 'Well?', bad: 7 })[mode], apply: () => {} })
    .addEdge(START, 'ask')
    .compile();
  const { client } = await cluster.serve(graph);
  for (const mode of ['go', 'bad', 5, 'wait']) {
    const run = await client.start(graph, { mode });
    if (mode === 'wait') await run.nextQuestion().then(() => run.cancel());
    expect((await run.outcome()).ok).toBe(mode === 'go');
  }
  expect(endings).toEqual([
    ['completed', undefined, 'completed'],
    ['failed', 'INVALID_UPDATE', 'failed'],
    ['failed', 'INVALID_INPUT', undefined],
    ['cancelled', 'CANCELLED', 'cancelled'],
  ]);
});

test('onError is asked in order, once for each failed attempt, and the first policy decides', async () => {
  const asked = [];
  const asking = (name, policy) => ({
    onError: (error) => (asked.push(`${name} ${error.attempt}`) ? policy : undefined),
  });
  const middleware = [
    asking('unsure', undefined),
    asking('sure', { value: { log: ['saved'] } }),
    asking('late', 'propagate'),
  ];
  const options = { middleware, onError: 'skip', retry: { maximumAttempts: 2, initialInterval: 1 } };
  expect((await cluster.outcome(single(() => Promise.reject(new Error('down')), options))).value.log).toEqual([
    'saved',
  ]);
  expect(asked).toEqual(['unsure 1', 'sure 1', 'unsure 2', 'sure 2']);
});

test('a postponed task uses no attempt and no slot, across continue-as-new too', async () => {
  const gatekeeper = { onNode: (call, next) => (call.postponed < 3 ? call.postpone(20, 'not yet') : next()) };
  const graph = new StateGraph('g', { state: { log } })
    .addNode('each', (n, ctx) => ({ log: [`${n} on ${ctx.attempt}`] }), {
      middleware: [gatekeeper],
      retry: { maximumAttempts: 1 },
    })
    .addConditionalEdges(START, () => [0, 1, 2].map((n) => send('each', n)), ['each'])
    .compile();
  const { client, worker } = await cluster.queue();
  await worker([graph], { maxConcurrentNodes: 1, limits: { partEvents: 15 } });
  const run = await client.start(graph, {});
  expect((await run.result()).log).toEqual(['0 on 1', '1 on 1', '2 on 1']);
  expect((await cluster.histories(run.id)).length).toBeGreaterThan(1);
});

test('authorize refuses a node before it runs', async () => {
  const middleware = [authorize(['refund']), authorize(({ input }) => input.log.length < 1)];
  const graph = single(() => ({ log: ['ran'] }), { middleware });
  const { client } = await cluster.serve(graph);
  const outcome = async (input, permissions) =>
    (await client.start(graph, input, { context: { permissions } })).outcome();
  expect((await outcome({}, ['read'])).error).toMatchObject({ code: 'FORBIDDEN', kind: 'authentication', attempt: 1 });
  expect((await outcome({ log: ['x'] }, ['refund'])).error.code).toBe('FORBIDDEN');
  expect((await outcome({}, ['refund'])).value.log).toEqual(['ran']);
});

test('a fallback is no way around authorize', async () => {
  const graph = single(() => {}, {
    middleware: [authorize(['pay'])],
    onError: { fallbacks: [() => ({ log: ['paid'] })] },
  });
  expect((await cluster.outcome(graph)).error.code).toBe('FORBIDDEN');
});

test('log lines carry the context, hide secrets and mark slow calls', async () => {
  const work = async (_state, ctx) => {
    ctx.log.info('calling', { apiKey: 'hunter2', count: 1n });
    await new Promise((resolve) => setTimeout(resolve, 30));
    if (ctx.attempt === 1) throw new PerdureError('DOWN', 'password=hunter2', { kind: 'network' });
  };
  const graph = single(work, { retry: { initialInterval: 1 } }, { middleware: [logging({ slow: 5 })] });
  await cluster.outcome(graph, {}, { id: 'logged', context: { tenantId: 'acme', correlationId: 'c-1' } });
  await expect.poll(() => lines.some(({ runId, message }) => runId === 'logged' && message === 'Run ended')).toBe(true);
  const own = lines.filter(({ runId }) => runId === 'logged');
  expect(own.map(({ level, message, slow }) => `${level} ${message}${slow ? ' slowly' : ''}`)).toEqual([
    'info Run started',
    'info calling',
    'warn Node failed slowly',
    'info calling',
    'warn Node finished slowly',
    'info Run ended',
  ]);
  for (const line of own) expect(line).toMatchObject({ graph: 'g', tenantId: 'acme', correlationId: 'c-1' });
  expect(JSON.stringify(lines)).not.toContain('hunter2');
});
