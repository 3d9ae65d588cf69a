import { readdirSync, readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { chaos } from '../../../bench/chaos/chaos.js';
import { check, PROMISES } from '../../../bench/chaos/ledger/check.js';
import { PLANTS } from '../../../bench/chaos/plants.js';
import { flatnessOf } from '../../../bench/soak/flatness.js';

describe('a short storm', () => {
  let ledger;
  beforeAll(async () => {
    ledger = await chaos({ seed: 1, runs: 20, faults: 4, minutes: 4 });
  }, 300_000);

  test('has every kind of run and fault, and breaks no promise', () => {
    expect(ledger.stopped, ledger.log).toBeUndefined();
    expect(Object.values(check(ledger)).flat()).toEqual([]);
    expect(ledger.faults.map(({ kind }) => kind).sort()).toEqual(['cut', 'freeze', 'kill', 'restart']);
    expect(new Set(ledger.jobs.map(({ kind }) => kind)).size).toBe(12);
    const continued = ledger.histories.filter(({ ending }) => ending === 'continued');
    expect(continued.map(({ job }) => job).join()).toContain('longLoop');
  });

  const recorded = ({ histories }) => histories.find(({ results }) => results.length > 0).results;
  const executionOf = (copy) => copy.executions.find(({ execution }) => execution === recorded(copy)[0].execution);
  const turnOf = ({ receipts, histories }) =>
    histories.findLast(({ workflowId }) => workflowId === receipts.find(({ kind }) => kind === 'message').workflowId);
  const jobOf = ({ jobs }, wanted: string) => jobs.find(({ kind }) => kind === wanted);
  const takenIn = ({ histories }, kind: string) =>
    histories.find(({ job, signals }) => job.startsWith(kind) && signals.length > 0).signals;
  const firstOf = (lines, step: string) => lines.find(({ task }) => task === step);

  test.each<[string, string, (copy) => unknown]>([
    ['results', 'a result out of order', (copy) => jobOf(copy, 'fanOut').result.parts.reverse()],
    ['results', 'a run that never ended', (copy) => delete jobOf(copy, 'loop').result],
    ['results', 'a run that failed', (copy) => Object.assign(jobOf(copy, 'agent'), { error: 'WORKER_LOST' })],
    [
      'messages',
      'an answer that was not recorded',
      ({ receipts }) => receipts.push({ ...receipts.find(({ kind }) => kind === 'answer'), questionId: 'lost-1' }),
    ],
    ['messages', 'a message whose turn did not complete', (copy) => Object.assign(turnOf(copy), { ending: 'other' })],
    [
      'reruns',
      'a node that ran after its record',
      (copy) => copy.executions.push({ ...executionOf(copy), execution: 'late', at: recorded(copy)[0].at + 1 }),
    ],
    ['signals', 'a signal that no wait took', (copy) => takenIn(copy, 'keyedSignals').pop()],
    [
      'signals',
      'a signal that was taken twice',
      (copy) => takenIn(copy, 'subgraphSignals').push(takenIn(copy, 'subgraphSignals')[0]),
    ],
    [
      'steps',
      'a step that ran after it had returned',
      ({ executions, returns }) => {
        const { job, task, at } = firstOf(returns, 'book 0');
        executions.push({ ...executions.find((run) => run.job === job && run.task === task), at: at + 1 });
      },
    ],
    ['steps', 'a step that gave two values', ({ returns }) => returns.push({ ...returns[0], execution: 'another' })],
    [
      'steps',
      'a step that returned with no record',
      ({ histories }) => histories.find(({ steps }) => steps.length > 0).steps.splice(0),
    ],
    [
      'sleeps',
      'a sleep that was cut short',
      ({ executions, returns }) => {
        const woken = firstOf(executions, 'pack 4');
        woken.at =
          firstOf(
            returns.filter(({ job }) => job === woken.job),
            'pack 3',
          ).at + 1;
      },
    ],
    ['reruns', 'a node that was recorded twice', (copy) => recorded(copy).push(recorded(copy)[0])],
    [
      'effects',
      'a repeat under another key',
      (copy) => copy.executions.push({ ...executionOf(copy), execution: 'repeat', key: 'another' }),
    ],
    [
      'effects',
      'two tasks with one key',
      ({ executions }) => {
        const [{ key }, { key: shared }] = [executions[0], executions.findLast(({ job }) => job !== executions[0].job)];
        for (const execution of executions) if (execution.key === shared) execution.key = key;
      },
    ],
    [
      'replays',
      'a history that does not replay',
      (copy) => Object.assign(turnOf(copy), { replayError: 'It differs.' }),
    ],
  ])('breaks "%s" alone when its ledger is given %s', (promise, _fault, doctor) => {
    const copy = structuredClone(ledger);
    doctor(copy);
    const broken = Object.entries(check(copy)).filter(([, breaches]) => breaches.length > 0);
    expect(broken.map(([name]) => name)).toEqual([promise]);
  });
});

test("each promise has a plant, and the one in the interpreter's text still finds its place", () => {
  expect(Object.keys(PLANTS)).toEqual(Object.keys(PROMISES));
  const code = readFileSync(new URL('../../../dist/workflow-bundle.js', import.meta.url), 'utf8');
  expect(PLANTS.replays.bundle(code) === code).toBe(false);
});

test("the ledger imports nothing of Perdure's", () => {
  const folder = new URL('../../../bench/chaos/ledger/', import.meta.url);
  const code = readdirSync(folder).map((name) => readFileSync(new URL(name, folder), 'utf8'));
  const imports = code.join().match(/(?<=from ')[^']+/g);
  expect(imports.filter((name) => !/^(node:|@temporalio\/|\.\/)/.test(name))).toEqual(['../../text.js']);
});

test('the soak takes noise and a spike for flat, and a slow climb for growth', () => {
  const noisy = Array.from({ length: 120 }, (_, index) => 500 + 20 * Math.sin(index));
  expect(flatnessOf(noisy.with(118, 900)).flat).toBe(true);
  expect(flatnessOf(noisy.map((value, index) => value + index / 2)).flat).toBe(false);
});
