import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { append, command, END, merge, overwrite, reduce, remove, START, StateGraph, send, sum } from 'perdure';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { useCluster } from '../../support/cluster.ts';

const cluster = useCluster();
const log = append(z.string());

/** A graph whose nodes each log their name, after a wait if the name has one. */
function logging(names: string, waits = {}, options = {}) {
  const builder = new StateGraph('g', { state: { log } });
  for (const name of names.split(' ')) {
    builder.addNode(name, () => sleep(waits[name] ?? 0, { log: [name] }), options[name]);
  }
  return builder;
}
const logOf = async (builder) => {
  const outcome = await cluster.outcome(builder.compile());
  return outcome.ok ? outcome.value.log.join(' ') : outcome.error;
};

describe('rule 1: steps', () => {
  test('writes apply by name in code units, then sends as made, whatever finishes first', async () => {
    const graph = logging('b a B', { B: 150, a: 80 })
      .addNode('each', ({ name, wait }) => sleep(wait, { log: [name] }))
      .addConditionalEdges(START, () => [
        send('each', { name: '2', wait: 100 }),
        'b',
        send('each', { name: '1', wait: 0 }),
      ])
      .addEdge(START, 'a')
      .addEdge(START, 'B');
    expect(await logOf(graph)).toBe('B a b 2 1');
  });

  test('a node that several edges reach runs once', async () => {
    const graph = logging('a b c').addEdge(START, 'a').addEdge(START, 'b').addEdge('a', 'c').addEdge('b', 'c');
    expect(await logOf(graph)).toBe('a b c');
  });

  test("a node's changes to its own copy of the state go nowhere", async () => {
    const graph = logging('b')
      .addNode('a', (state) => void state.log.push('smuggled'))
      .addEdge(START, 'a')
      .addEdge('a', 'b');
    expect(await logOf(graph)).toBe('b');
  });
});

test('rule 2: two writes to a last value fail, naming the key and the nodes', async () => {
  const graph = new StateGraph('g', { state: { winner: z.string().optional() } })
    .addNode('left', () => ({ winner: 'same' }))
    .addNode('right', () => ({ winner: 'same' }))
    .addEdge(START, 'left')
    .addEdge(START, 'right');
  const { error } = await cluster.outcome(graph.compile());
  expect(error).toMatchObject({ code: 'CONFLICTING_WRITES', path: 'winner', step: 1, graph: 'g' });
  expect(error.message).toMatch(/"left", "right".*"winner"/);
});

describe('rule 3: routers', () => {
  test("see their own node's writes, through custom reducers too, and no sibling's", async () => {
    const graph = new StateGraph('g', {
      state: { log, best: reduce(z.number(), Math.max, 0), seen: z.unknown().optional() },
    })
      .addNode('a', () => ({ log: ['a'], best: 3 }))
      .addNode('b', () => ({ log: ['b'], best: 9 }))
      .addNode('tell', (seen) => ({ seen }))
      .addEdge(START, 'a')
      .addEdge(START, 'b')
      .addConditionalEdges('a', (state) => send('tell', state), ['tell']);
    const { value } = await cluster.outcome(graph.compile(), { log: ['input'] });
    expect(value).toEqual({ log: ['input', 'a', 'b'], best: 9, seen: { log: ['input', 'a'], best: 3 } });
  });

  test('may use a map, with booleans as its keys', async () => {
    const graph = logging('yes no').addConditionalEdges(START, (state) => state.log.length === 0, {
      true: 'yes',
      false: 'no',
    });
    expect(await logOf(graph)).toBe('yes');
  });
});

describe('rule 4: joins', () => {
  test('branches of length 1 and 2 meet once', async () => {
    const graph = logging('a b1 b2 j')
      .addEdge(START, 'a')
      .addEdge(START, 'b1')
      .addEdge('b1', 'b2')
      .addEdge(['a', 'b2'], 'j');
    expect(await logOf(graph)).toBe('a b1 b2 j');
  });

  test('a fork inside a fork joins once', async () => {
    const graph = logging('a b b1 b2 inner outer')
      .addConditionalEdges(START, () => ['a', 'b'], ['a', 'b'])
      .addEdge('b', 'b1')
      .addEdge('b', 'b2')
      .addEdge(['b1', 'b2'], 'inner')
      .addEdge(['a', 'inner'], 'outer');
    expect(await logOf(graph)).toBe('a b b1 b2 inner outer');
  });

  test('a join resets, and fires again in a loop', async () => {
    const graph = logging('a b j')
      .addConditionalEdges(START, () => ['a', 'b'], ['a', 'b'])
      .addEdge(['a', 'b'], 'j')
      .addConditionalEdges('j', (state) => (state.log.length < 6 ? ['a', 'b'] : END), ['a', 'b', END]);
    expect(await logOf(graph)).toBe('a b j a b j');
  });

  test('half filled, it fails or does what ifIncomplete says', async () => {
    const half = (ifIncomplete) =>
      logOf(
        logging('a b j')
          .addConditionalEdges(START, () => 'a', ['a', 'b'])
          .addEdge(['a', 'b'], 'j', { ifIncomplete }),
      );
    expect(await half(undefined)).toMatchObject({
      code: 'JOIN_INCOMPLETE',
      message: expect.stringContaining('waits for "b"'),
    });
    expect(await half('run')).toBe('a j');
    expect(await half('skip')).toBe('a');
  });
});

test('rule 5: a deferred node, and a send to one, wait for everything else', async () => {
  const graph = logging('a b c last', {}, { last: { defer: true } })
    .addConditionalEdges(START, () => ['last', send('last', {}), 'a'], ['last', 'a'])
    .addEdge('a', 'b')
    .addConditionalEdges('b', () => send('c', {}), ['c']);
  expect(await logOf(graph)).toBe('a b c last last');
});

test('rule 6: a command writes and routes', async () => {
  const graph = logging('b c')
    .addNode('a', () => command({ update: { log: ['a'] }, goto: ['c', send('b', {})] }), { ends: ['b', 'c'] })
    .addEdge(START, 'a');
  expect(await logOf(graph)).toBe('a c b');
});

test('rule 7: maxSteps allows exactly that many, and is 100 unless set', async () => {
  const graph = new StateGraph('g', { state: { until: z.number(), count: sum() } })
    .addNode('tick', () => ({ count: 1 }), { local: true })
    .addEdge(START, 'tick')
    .addConditionalEdges('tick', ({ count, until }) => (count < until ? 'tick' : END), ['tick', END])
    .compile();
  const { client } = await cluster.serve(graph);
  const outcome = async (until, maxSteps?) => (await client.start(graph, { until }, { maxSteps })).outcome();
  expect((await outcome(100)).value.count).toBe(100);
  expect((await outcome(101)).error).toMatchObject({ code: 'STEP_LIMIT', step: 100 });
  expect((await outcome(3, 3)).ok).toBe(true);
  expect((await outcome(4, 3)).error.code).toBe('STEP_LIMIT');
});

describe('rule 10: nothing is silently ignored', () => {
  const state = {
    name: z.string().default('x'),
    items: append(z.object({ n: z.number() })),
    any: z.unknown().optional(),
  };

  async function failure(node, options?, input = {}) {
    let calls = 0;
    const counted = (...args) => {
      calls++;
      return node(...args);
    };
    const graph = new StateGraph('g', { state }).addNode('a', counted, options).addEdge(START, 'a').compile();
    const { error } = await cluster.outcome(graph, input);
    expect(calls).toBeLessThanOrEqual(1);
    return error;
  }
  const cycle: Record<string, unknown> = {};
  cycle.self = cycle;

  test.each([
    ['an unknown key', { nmae: 'y' }, 'nmae', 'Did you mean'],
    ['a value off its schema', { items: [{ n: 1 }, { n: 'two' }] }, 'items[1].n', 'expected number'],
    ['a function', { any: { run: () => 1 } }, 'any.run', 'a function'],
    ['a cycle', { any: cycle }, 'any.self', 'circular'],
    ['an instance', { any: [new URL('http://localhost')] }, 'any[0]', 'instance of URL'],
    ['text', 'done', undefined, 'a string'],
    ['a send', [send('a', {})], undefined, 'belongs in a router'],
  ])('an update with %s is refused, and not retried', async (_what, update, path, words) => {
    const error = await failure(() => update);
    expect(error).toMatchObject({
      code: 'INVALID_UPDATE',
      node: 'a',
      message: expect.stringContaining(words.replace('Did you mean', '"name"')),
    });
    expect(error.path).toBe(path);
  });

  test('bad input is refused before any node runs', async () => {
    const never = () => expect.unreachable();
    expect(await failure(never, {}, { name: 7 })).toMatchObject({ code: 'INVALID_INPUT', path: 'name' });
    expect(await failure(never, {}, { extra: 1 })).toMatchObject({ code: 'INVALID_INPUT', path: 'extra' });
    const needy = new StateGraph('g', { state: { file: z.string() } }).addNode('a', never).addEdge(START, 'a');
    expect((await cluster.outcome(needy.compile())).error).toMatchObject({ code: 'INVALID_INPUT', path: 'file' });
  });

  test("a send's payload is checked by its node's schema", async () => {
    const graph = logging('a', {}, { a: { input: z.object({ n: z.number() }) } }).addConditionalEdges(START, () =>
      send('a', { n: '1' }),
    );
    expect(await logOf(graph)).toMatchObject({ code: 'INVALID_INPUT', path: 'n', node: 'a', send: 0 });
  });

  test.each([['revew'], [undefined], [send('revew', {})], ['a']])('a router that returns %o fails', async (target) => {
    const graph = logging('a review')
      .addEdge(START, 'a')
      .addConditionalEdges('a', () => target, ['review']);
    expect(await logOf(graph)).toMatchObject({ code: 'UNKNOWN_TARGET', message: expect.stringContaining('"review"') });
  });

  test('a command from a node with no ends fails', async () => {
    expect(await failure(() => command({ goto: 'a' }))).toMatchObject({ code: 'UNKNOWN_TARGET' });
  });

  test('Date, Map, Set, BigInt and bytes arrive as they were sent', async () => {
    const value = [
      new Date(5),
      new Map([[1n, new Set(['a'])]]),
      new Uint8Array([1, 2]),
      Buffer.from('hi'),
      { $perdure: 'blob' },
    ];
    const graph = new StateGraph('g', { state: { given: z.unknown(), sent: z.unknown().optional() } })
      .addNode('a', (sent) => ({ sent }))
      .addConditionalEdges(START, ({ given }) => send('a', given), ['a']);
    expect((await cluster.outcome(graph.compile(), { given: value })).value).toStrictEqual({
      given: value,
      sent: value,
    });
  });
});

test('every kind of channel combines, overwrites and removes', async () => {
  const graph = new StateGraph('g', {
    state: {
      list: append(z.string()),
      total: sum(),
      scores: merge(z.number()),
      tags: reduce(z.set(z.string()), (tags, tag: string) => tags.add(tag), new Set()),
      draft: z.string().optional(),
    },
  })
    .addNode('a', () => ({ list: ['a', 'b'], total: 2, scores: { a: 1, b: 1 }, tags: 'a' }))
    .addNode('b', () => ({ list: ['c'], total: 3, scores: { b: 2 }, tags: 'b' }))
    .addNode('trim', () => ({ list: remove('b'), scores: remove('a'), draft: remove() }))
    .addNode('reset', () => ({ list: overwrite(['z']), total: overwrite(1), tags: overwrite(new Set(['z'])) }))
    .addConditionalEdges(START, () => ['a', 'b'], ['a', 'b'])
    .addEdge(['a', 'b'], 'trim')
    .addEdge('trim', 'reset')
    .compile();
  const { client } = await cluster.serve(graph);
  const run = await client.start(graph, { total: 10, tags: 'input', draft: 'x' });
  expect(await run.result()).toEqual({ list: ['z'], total: 1, scores: { b: 2 }, tags: new Set(['z']) });
  const [, merged, trimmed] = await Promise.all((await run.checkpoints()).map(({ id }) => run.state(id)));
  const tags = new Set(['input', 'a', 'b']);
  expect(merged).toEqual({ list: ['a', 'b', 'c'], total: 15, scores: { a: 1, b: 2 }, tags, draft: 'x' });
  expect(trimmed).toEqual({ list: ['a', 'c'], total: 15, scores: { b: 2 }, tags });
});

test("a custom reducer's result is checked by its schema", async () => {
  const graph = new StateGraph('g', { state: { left: reduce(z.number().min(0), (left, used) => left - used, 5) } })
    .addNode('spend', () => ({ left: 6 }))
    .addEdge(START, 'spend');
  expect((await cluster.outcome(graph.compile())).error).toMatchObject({ code: 'INVALID_UPDATE', path: 'left' });
});

test('the result is the output, by function or by schema, and a node may use any import', async () => {
  const withOutput = (output) =>
    new StateGraph('g', { state: { a: z.number().default(1), own: z.boolean().optional() }, output })
      .addNode('read', () => ({ own: readFileSync(import.meta.filename, 'utf8').includes('any import') }))
      .addEdge(START, 'read')
      .compile();
  expect((await cluster.outcome(withOutput((state) => [state.a]))).value).toEqual([1]);
  expect((await cluster.outcome(withOutput(z.object({ own: z.boolean() })))).value).toEqual({ own: true });
});
