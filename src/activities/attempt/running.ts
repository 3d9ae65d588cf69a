// The attempts that this process is running. They share one event loop, so one node that blocks it or ends the process
// takes all the others with it, and the server cannot tell which it was. The log says who was there.
import { Runtime } from '@temporalio/worker';
import { current } from '../../graph/context/current-context.ts';

export interface Running {
  /** The activity's type, which is `<graph>.<node>`. */
  type: string;
  runId: string | undefined;
  heartbeatTimeout: number;
}

const TICK = 500;
const MOST_NODES = 20;
const MOST_RUNS = 5;

const running = new Set<Running>();
let ticker: NodeJS.Timeout | undefined;
let lastTick = 0;

export function countRunning(): number {
  return running.size;
}

/** Counts an attempt as running, until the function that this gives is called. */
export function track(attempt: Running): () => void {
  if (running.size === 0) {
    lastTick = performance.now();
    ticker = setInterval(tick, TICK).unref();
    process.on('exit', reportExit);
  }
  running.add(attempt);
  return () => {
    // A node that blocked may well end before any timer fires.
    tick();
    running.delete(attempt);
    if (running.size > 0) return;
    clearInterval(ticker);
    process.off('exit', reportExit);
  };
}

/** Logs an error of the whole process, with the nodes that are running in it. */
export function logWithRunning(message: string, fields: object = {}): void {
  const runsByType = new Map<string, Set<string | undefined>>();
  for (const { type, runId } of running) runsByType.set(type, (runsByType.get(type) ?? new Set()).add(runId));
  const nodes = [...runsByType].map(([type, runs]) => `${type} in ${some([...runs], MOST_RUNS, ', ')}`);
  Runtime.instance().logger.error(`${message} Running: ${some(nodes, MOST_NODES, '; ') || 'no node'}.`, fields);
}

function tick(): void {
  const silence = performance.now() - lastTick;
  lastTick += silence;
  // Heartbeats are up to a third of their timeout apart, so the other two thirds can be enough to lose an attempt.
  if (silence < 2 * TICK || ![...running].some(({ heartbeatTimeout }) => silence > (heartbeatTimeout * 2) / 3)) return;
  logWithRunning(
    `The worker did nothing for about ${Math.round(silence / 1000)} s: a node blocked the event loop, or the process was frozen.`,
  );
}

function reportExit(code: number): void {
  // This is called from inside `process.exit`, and so in the context of whatever called that.
  const { runId, node } = (current.getStore() ?? {}) as { runId?: string; node?: string };
  const who = node === undefined ? 'The process is exiting' : `Node "${node}" of run "${runId}" ended the process`;
  logWithRunning(`${who} with code ${code}.`);
  Runtime.instance().flushLogs();
}

function some(items: unknown[], most: number, separator: string): string {
  return items.slice(0, most).join(separator) + (items.length > most ? ` and ${items.length - most} more` : '');
}
