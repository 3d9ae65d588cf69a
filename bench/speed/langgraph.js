import { setMaxListeners } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Annotation, END, Send, START, StateGraph } from '@langchain/langgraph';
import { SqliteSaver } from '@langchain/langgraph-checkpoint-sqlite';
import { answerParent, settingsFromParent } from '../../child.js';
import { folderBytes } from '../../stored.js';
import { noteOf } from '../../text.js';
import { timeRuns } from '../work.js';

// Tracing would send each step to LangSmith, and be timed too.
for (const name of Object.keys(process.env)) if (/^LANG(CHAIN|SMITH)_/.test(name)) delete process.env[name];
// Its fan-out adds a listener to one signal for each task, which Node would warn of.
setMaxListeners(0);

const sum = () => Annotation({ reducer: (total, more) => total + more, default: () => 0 });
const list = () => Annotation({ reducer: (items, more) => items.concat(more), default: () => [] });

function loopOf(state, step) {
  return new StateGraph(Annotation.Root({ steps: Annotation(), count: sum(), ...state }))
    .addNode('step', step)
    .addEdge(START, 'step')
    .addConditionalEdges('step', ({ count, steps }) => (count < steps ? 'step' : END), ['step', END]);
}

const builders = {
  loop: loopOf({}, () => ({ count: 1 })),
  waitingLoop: loopOf({ wait: Annotation() }, ({ wait }) => sleep(wait, { count: 1 })),
  appendingLoop: loopOf({ seed: Annotation(), notes: list() }, ({ seed, notes }) => ({
    count: 1,
    notes: [noteOf(seed, notes.length)],
  })),
  fanOut: new StateGraph(Annotation.Root({ width: Annotation(), doubles: list() }))
    .addNode('double', ({ item }) => ({ doubles: [item * 2] }))
    .addConditionalEdges(START, ({ width }) =>
      Array.from({ length: width }, (_, item) => new Send('double', { item })),
    ),
};

/** Each measurement has a new database, on the disk that the server's is on. Making its tables is not timed. */
async function runs(work) {
  const folder = mkdtempSync(join(settingsFromParent().folder, 'langgraph-'));
  const checkpointer = SqliteSaver.fromConnString(join(folder, 'checkpoints.db'));
  await checkpointer.getTuple({ configurable: { thread_id: 'none' } });
  const graph = builders[work.graph].compile({ checkpointer });
  const { ms } = await timeRuns(work, (_graph, input, id) =>
    graph.invoke(input, { configurable: { thread_id: id }, durability: 'sync', recursionLimit: 2000 }),
  );
  checkpointer.db.close();
  const bytes = folderBytes(folder);
  rmSync(folder, { recursive: true });
  return { ms, bytes };
}

answerParent(runs);
