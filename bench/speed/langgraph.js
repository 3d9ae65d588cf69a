import assert from 'node:assert/strict';
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Annotation, DeltaValue, END, ReducedValue, Send, START, StateGraph, StateSchema } from '@langchain/langgraph';
import { z } from 'zod';
import { noteOf } from '../text.js';
import { timeRuns } from './work.js';

// Tracing would send each step to LangSmith, and be timed too.
for (const name of Object.keys(process.env)) if (/^LANG(CHAIN|SMITH)_/.test(name)) delete process.env[name];
// Its fan-out adds a listener to one signal for each task, which Node would warn of.
setMaxListeners(0);

const sum = () => Annotation({ reducer: (total, more) => total + more, default: () => 0 });
const list = () => Annotation({ reducer: (items, more) => items.concat(more), default: () => [] });

const counting = (state) => Annotation.Root({ steps: Annotation(), count: sum(), ...state });

function loopOf(state, step) {
  return new StateGraph(state)
    .addNode('step', step)
    .addEdge(START, 'step')
    .addConditionalEdges('step', ({ count, steps }) => (count < steps ? 'step' : END), ['step', END]);
}

/** A `DeltaValue` stores each change, and the whole list only once in `snapshotFrequency` changes: 100 unless set. */
function appendingLoop(snapshotFrequency) {
  const state = new StateSchema({
    steps: z.number(),
    seed: z.string(),
    count: new ReducedValue(z.number().default(0), { reducer: (total, more) => total + more }),
    notes: new DeltaValue(
      z.array(z.string()).default(() => []),
      { reducer: (items, writes) => items.concat(...writes), snapshotFrequency },
    ),
  });
  return loopOf(state, ({ seed, notes }) => ({ count: 1, notes: [noteOf(seed, notes.length)] }));
}

const builders = {
  loop: loopOf(counting({}), () => ({ count: 1 })),
  waitingLoop: loopOf(counting({ wait: Annotation() }), ({ wait }) => sleep(wait, { count: 1 })),
  appendingLoop: appendingLoop(),
  snapshotlessLoop: appendingLoop(Number.MAX_SAFE_INTEGER),
  fanOut: new StateGraph(Annotation.Root({ width: Annotation(), doubles: list() }))
    .addNode('double', ({ item }) => ({ doubles: [item * 2] }))
    .addConditionalEdges(START, ({ width }) =>
      Array.from({ length: width }, (_, item) => new Send('double', { item })),
    ),
};

/** Gives the time of some work in which each step is saved before the next begins. */
export async function timeLangGraph(work, checkpointer) {
  const graph = builders[work.graph].compile({ checkpointer });
  const config = (id) => ({ configurable: { thread_id: id }, durability: 'sync', recursionLimit: 2000 });
  const { ms, id, result } = await timeRuns(work, (_graph, input, id) => graph.invoke(input, config(id)));
  // Few bytes count only if the state can be had from them.
  assert.deepEqual((await graph.getState(config(id))).values, result);
  return ms;
}
