import { inspect, isDeepStrictEqual } from 'node:util';
import { expectedOf, NAP } from './expected.js';

/** The promises. Each looks at one job's part of the ledger, and yields every breach. */
export const PROMISES = {
  results: {
    title: 'Every run ends with the result of an undisturbed one',
    *breaches({ job, expected }) {
      if (job.error) yield `it failed: ${job.error}`;
      else if (!('result' in job)) yield 'it did not end';
      else if (!isDeepStrictEqual(job.result, expected.result))
        yield `it gave ${brief(job.result)}, not ${brief(expected.result)}`;
    },
  },
  messages: {
    title: 'No acknowledged answer or message is lost',
    *breaches({ job, receipts, histories }) {
      for (const { kind, workflowId, questionId, value } of receipts.filter(({ kind }) => kind !== 'signal')) {
        const own = histories.filter((history) => history.workflowId === workflowId);
        const taken =
          kind === 'answer'
            ? own.flatMap(({ answers }) => answers).filter((one) => isDeepStrictEqual(one, { questionId, value }))
            : own.filter(({ ending }) => ending === 'completed');
        if (taken.length !== 1) yield `the ${kind} "${value}" was taken ${taken.length} times`;
        else if (job.result && !JSON.stringify(job.result).includes(`"${value}"`))
          yield `the ${kind} "${value}" is not in the result`;
      }
    },
  },
  signals: {
    title: 'No acknowledged signal is lost or taken twice',
    *breaches({ receipts, histories }) {
      const taken = histories.flatMap(({ signals }) => signals);
      for (const value of new Set(receipts.flatMap(({ kind, value }) => (kind === 'signal' ? value : [])))) {
        const count = taken.filter((one) => one === value).length;
        if (count !== 1) yield `the signal "${value}" was taken ${count} times`;
      }
    },
  },
  reruns: {
    title: 'No node whose result was recorded runs again',
    *breaches({ job, expected, executions, histories }) {
      const results = histories.flatMap((history) => history.results);
      for (const task of expected.tasks) {
        const records = results.filter((result) => result.task === task);
        const runs = executions.filter((execution) => execution.task === task);
        if (records.length > 1 || (records.length === 0 && job.result))
          yield `"${task}" was recorded ${records.length} times`;
        for (const { execution, at } of records) {
          if (!runs.some((run) => run.execution === execution)) yield `"${task}" was recorded, and never ran`;
          for (const late of runs.filter((run) => run.execution !== execution && run.at > at))
            yield `"${task}" ran in process ${late.pid}, ${Math.round(late.at - at)} ms after its result was recorded`;
        }
      }
    },
  },
  steps: {
    title: 'No step whose value was returned runs again, or gives another value',
    *breaches({ job, expected, executions, returns, histories }) {
      const records = histories.flatMap(({ steps }) => steps);
      for (const step of expected.steps) {
        const [first, ...later] = returns.filter(({ task }) => task === step);
        if (!first) {
          if (job.result) yield `"${step}" never returned`;
          continue;
        }
        if (!records.some(({ execution, at }) => execution === first.execution && Math.floor(at) <= first.at))
          yield `"${step}" returned before its value was in history`;
        if (later.some(({ execution }) => execution !== first.execution)) yield `"${step}" gave two values`;
        for (const late of executions.filter((run) => run.task === step && run.at > first.at))
          yield `"${step}" ran in process ${late.pid}, ${late.at - first.at} ms after it had returned`;
      }
    },
  },
  sleeps: {
    title: 'No sleep ends early',
    *breaches({ expected, executions, returns }) {
      for (const { after, before } of expected.sleeps) {
        const slept =
          executions.find(({ task }) => task === before)?.at - returns.find(({ task }) => task === after)?.at;
        if (slept < NAP) yield `"${before}" began ${slept} ms after "${after}"`;
      }
    },
  },
  effects: {
    title: 'An effect keyed by its idempotency key happens once',
    *breaches({ job, expected, effects }) {
      const tasks = [...expected.tasks, ...expected.steps];
      for (const task of new Set([...tasks, ...effects.map((effect) => effect.task)])) {
        const count = effects.filter((effect) => effect.task === task).length;
        const wanted = tasks.includes(task) ? 1 : 0;
        if (count > wanted || (count < wanted && job.result)) yield `the effect of "${task}" happened ${count} times`;
      }
    },
  },
  replays: {
    title: 'Every history replays',
    *breaches({ histories }) {
      if (histories.length === 0) yield 'it has no history';
      for (const { workflowId, replayError } of histories) if (replayError) yield `${workflowId}: ${replayError}`;
    },
  },
};

/** @returns The breaches of each promise, by its name. */
export function check({ jobs, receipts, executions, returns, histories }) {
  const effects = effectsOf(executions);
  const breaches = Object.fromEntries(Object.keys(PROMISES).map((name) => [name, []]));
  for (const job of jobs) {
    const own = (items) => items.filter((item) => item.job === job.id);
    const part = {
      job,
      expected: expectedOf(job),
      receipts: own(receipts),
      executions: own(executions),
      returns: own(returns),
      effects: own(effects),
      histories: own(histories),
    };
    for (const [name, promise] of Object.entries(PROMISES))
      for (const breach of promise.breaches(part)) breaches[name].push(`${job.id}: ${breach}`);
  }
  return breaches;
}

/** What a service does that acts on the first request with each key, whichever run it comes from. */
export function effectsOf(executions) {
  const seen = new Set();
  return executions.filter(({ key }) => !seen.has(key) && seen.add(key));
}

function brief(value) {
  return inspect(value, { maxStringLength: 60, breakLength: Number.POSITIVE_INFINITY });
}
