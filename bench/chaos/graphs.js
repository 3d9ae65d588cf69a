import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { append, defineSignal, END, reduce, START, StateGraph, send, sum } from '../../dist/index.js';
import { createAgent, tool } from '../../dist/kits/agents/index.js';
import { scriptedModel } from '../../dist/testing/index.js';
import { textOf } from '../text.js';
import { BLOB_LENGTH, NAP, napsAfter, SCRATCH_LENGTH, TALLIES } from './ledger/expected.js';

const ITEM = { input: z.object({ id: z.string(), item: z.number() }) };
const JOB = { id: z.string(), size: z.number() };
const toEach =
  (node) =>
  ({ id, size }) =>
    Array.from({ length: size }, (_, item) => send(node, { id, item }));

/**
 * One graph for each kind of run. None sets a retry policy or a timeout.
 *
 * @param {(task: string, ctx: object) => void} witness Called first by each piece of user code, with its task's name.
 * @param {object} steps See {@link waitingGraphs}.
 */
export function mixedGraphs(witness, steps) {
  /** A node that takes a moment, as a call to a service does, so that faults find nodes running. */
  const working =
    (nameOf, resultOf, milliseconds = 120) =>
    async (input, ctx) => {
      witness(nameOf(input), ctx);
      await sleep(milliseconds * Math.random());
      return resultOf(input);
    };

  const fanOut = new StateGraph('fanOut', {
    state: {
      ...JOB,
      parts: append(z.string()),
      squares: reduce(z.number(), (total, more) => total + more, 0),
      joined: z.string().optional(),
    },
  })
    .addNode(
      'part',
      working(
        ({ item }) => `part ${item}`,
        ({ id, item }) => ({ parts: [`${id}:${item}`], squares: item * item }),
        600,
      ),
      ITEM,
    )
    .addNode(
      'join',
      working(
        () => 'join',
        ({ parts }) => ({ joined: parts.join() }),
      ),
    )
    .addConditionalEdges(START, toEach('part'), ['part'])
    .addEdge('part', 'join')
    .compile();

  const round = (name, milliseconds) =>
    working(
      ({ trail }) => `${name} ${trail.length}`,
      ({ trail }) => ({ trail: [`${name} ${trail.length}`], ...(name === 'fetch' && { rounds: 1 }) }),
      milliseconds,
    );
  const afterTally = ({ trail, rounds, size }) => {
    if (trail.length % (TALLIES + 1) > 0) return 'tally';
    return rounds < size ? 'fetch' : END;
  };
  /** The tallies of a round are short, so that some share a local activity. */
  const loop = new StateGraph('loop', { state: { ...JOB, rounds: sum(), trail: append(z.string()) } })
    .addNode('fetch', round('fetch'))
    .addNode('tally', round('tally', 20), { local: true })
    .addEdge(START, 'fetch')
    .addEdge('fetch', 'tally')
    .addConditionalEdges('tally', afterTally, ['tally', 'fetch', END])
    .compile();

  /** It fills its history by bytes, which is the quickest way to continue as new under the default limits. */
  const longLoop = new StateGraph('longLoop', { state: { ...JOB, rounds: sum(), scratch: z.string().default('') } })
    .addNode(
      'rework',
      working(
        ({ rounds }) => `rework ${rounds}`,
        ({ id, scratch }) => ({ rounds: 1, scratch: textOf(id + scratch, SCRATCH_LENGTH) }),
        20,
      ),
    )
    .addEdge(START, 'rework')
    .addConditionalEdges('rework', ({ rounds, size }) => (rounds < size ? 'rework' : END), ['rework', END])
    .compile();

  const verdicts = append(z.string());
  const approve = {
    ask: ({ item }) => `${item}`,
    answer: z.string(),
    apply({ item }, answer, ctx) {
      witness(`apply ${item}`, ctx);
      return { verdicts: [answer] };
    },
  };
  const publish = working(
    () => 'publish',
    ({ verdicts }) => ({ published: verdicts.join() }),
  );
  const reviewed = { ...JOB, verdicts, published: z.string().optional() };

  const approval = new StateGraph('approval', { state: reviewed })
    .addHumanNode('approve', { ...approve, ...ITEM })
    .addNode('publish', publish)
    .addConditionalEdges(START, toEach('approve'), ['approve'])
    .addEdge('approve', 'publish')
    .compile();

  const review = new StateGraph('review', { state: { id: z.string(), item: z.number(), verdicts } })
    .addNode(
      'draft',
      working(
        ({ item }) => `draft ${item}`,
        ({ item }) => ({ verdicts: [`draft ${item}`] }),
      ),
    )
    .addHumanNode('approve', approve)
    .addEdge(START, 'draft')
    .addEdge('draft', 'approve')
    .compile();

  const subgraphs = new StateGraph('subgraphs', { state: reviewed })
    .addNode('review', review)
    .addNode('publish', publish)
    .addConditionalEdges(START, toEach('review'), ['review'])
    .addEdge('review', 'publish')
    .compile();

  const thread = new StateGraph('thread', { state: { said: append(z.string()) } })
    .addNode(
      'reply',
      working(
        ({ said }) => `reply to ${said.at(-1)}`,
        ({ said }) => ({ said: [`heard ${said.length}`] }),
      ),
    )
    .addEdge(START, 'reply')
    .compile();

  /** A blob as its input, another as a result, and a state too large for a task to carry. */
  const blobs = new StateGraph('blobs', { state: { ...JOB, value: z.string(), excerpts: append(z.string()) } })
    .addNode(
      'convert',
      working(
        () => 'convert',
        ({ value }) => ({ value: textOf(value, BLOB_LENGTH) }),
      ),
    )
    .addNode(
      'excerpt',
      working(
        ({ excerpts }) => `excerpt ${excerpts.length}`,
        ({ value, excerpts }) => ({ excerpts: [value.slice(excerpts.length, excerpts.length + SCRATCH_LENGTH)] }),
      ),
    )
    .addEdge(START, 'convert')
    .addEdge('convert', 'excerpt')
    .addConditionalEdges('excerpt', ({ excerpts, size }) => (excerpts.length < size ? 'excerpt' : END), [
      'excerpt',
      END,
    ])
    .compile();

  return [fanOut, loop, longLoop, approval, subgraphs, thread, blobs, agent(witness, working), ...waitingGraphs(steps)];
}

/**
 * Graphs whose one node takes steps, and sleeps or waits for signals between them.
 *
 * @param began Called first by each step. What it gives is that step's value.
 * @param returned Called each time that a node is given a step's value.
 * @param lend Gives the `ctx` that a node steps and waits with.
 */
function waitingGraphs({ began = () => null, returned = () => {}, lend = (ctx) => ctx } = {}) {
  async function takeStep(ctx, name) {
    const value = await lend(ctx).step(name, ({ idempotencyKey }) =>
      sleep(120 * Math.random(), began(name, ctx, idempotencyKey)),
    );
    returned(name, ctx, value);
    return name;
  }
  const oneNode = (name, work) =>
    new StateGraph(name, { state: { ...JOB, done: append(z.string()) } })
      .addNode('work', work)
      .addEdge(START, 'work')
      .compile();

  const steps = oneNode('steps', async ({ size }, ctx) => {
    const done = [];
    for (let item = 0; item < size; item++) {
      done.push(...(await Promise.all([takeStep(ctx, `pack ${item}`), takeStep(ctx, `label ${item}`)])));
      if (napsAfter(item)) await lend(ctx).sleep('nap', NAP);
    }
    return { done };
  });

  const paid = defineSignal('paid', z.string());
  const gather =
    (optionsFor) =>
    async ({ id, size }, ctx) => {
      const done = [];
      for (let item = 0; item < size; item++) {
        done.push(await ctx.waitFor(paid, optionsFor(id)));
        await takeStep(ctx, `book ${item}`);
      }
      return { done };
    };
  const signals = oneNode(
    'signals',
    gather(() => ({})),
  );
  return [
    steps,
    signals,
    oneNode('subgraphSignals', signals),
    oneNode(
      'keyedSignals',
      gather((key) => ({ key })),
    ),
  ];
}

/** Its model calls the tool as often as the user's message says, in one turn, and then repeats the results. */
function agent(witness, working) {
  const model = scriptedModel(({ prompt }) => {
    // A scripted model keeps every request, which would look like a leak.
    model.requests.length = 0;
    const partsBy = (who) => prompt.filter(({ role }) => role === who).flatMap(({ content }) => content);
    const results = partsBy('tool').map(({ output }) => output.value);
    if (results.length > 0) return results.join();
    const { id, size } = JSON.parse(partsBy('user')[0].text);
    return { toolCalls: Array.from({ length: size }, (_, item) => ({ name: 'charge', input: { id, item } })) };
  });
  const execute = working(
    ({ item }) => `charge ${item}`,
    ({ id, item }) => `${id}:${item}`,
  );
  return createAgent({
    name: 'agent',
    model,
    instructions({ messages }, ctx) {
      witness(messages.length === 1 ? 'plan' : 'conclude', ctx);
      return 'Charge each item.';
    },
    tools: [tool({ name: 'charge', description: 'Charges for an item.', ...ITEM, execute })],
  });
}
