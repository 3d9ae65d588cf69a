import assert from 'node:assert/strict';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { TAG, type Wire } from '../../../../src/base/values/wire.ts';
import { Replica, replay } from '../../../../src/client/history/replica.ts';
import type { Session } from '../../../../src/client/session.ts';
import { Machine } from '../../../../src/core/machine/machine.ts';
import { allUndo, type Progress, versionOf } from '../../../../src/core/machine/progress.ts';
import { type Task, taskId } from '../../../../src/core/machine/task.ts';
import { progressAtLaunch } from '../../../../src/core/protocol/launch.ts';
import { NEWS, PAUSE } from '../../../../src/core/protocol/names.ts';
import {
  downgradeProgress,
  downgradeResult,
  upgradeEntry,
  upgradeProgress,
} from '../../../../src/core/released/format-1.ts';
import { entrySlots, progressSlots } from '../../../../src/core/size/slots.ts';
import { itemsOf } from '../../../../src/core/steps/chunks.ts';
import { type JournalItem, readJournal } from '../../../../src/core/waits/journal.ts';
import { ownWaits, WAIT_TRAITS, type WaitEvent, waitsOf } from '../../../../src/core/waits/wait.ts';
import { seeded } from '../../../support/random.ts';
import { releasedScenarios, type Scenario, scenarios, signalScenarios } from './scenario.ts';
import { type Execution, type Recorded, resultOf, simulate, viaJson } from './simulation.ts';

/** A change to the machine deserves a longer search, such as `PROPERTY_RUNS=5000`. */
const SEARCH = { seed: 1, numRuns: Number(process.env.PROPERTY_RUNS ?? 100) };

/** The seed gives every property the same scenarios, so each is played once. */
const played = new Map<string, Execution[]>();
afterAll(() => played.clear());

function play(scenario: Scenario): Execution[] {
  const key = JSON.stringify(scenario);
  played.set(key, played.get(key) ?? simulate(scenario));
  return played.get(key);
}

/** Checks something of every scenario. `random` is for any further choice that the check makes. */
function forAll(check: (executions: Execution[], random: ReturnType<typeof seeded>) => unknown, among = scenarios) {
  const property = fc.asyncProperty(among, fc.nat(), async (scenario, seed) => {
    await check(play(scenario), seeded(seed));
  });
  return fc.assert(property, SEARCH);
}

/** A new machine that has been given an execution's first entries. */
function machineAfter({ id, lineage, records, progress }: Execution, count: number): Machine {
  const machine = new Machine(progressAtLaunch(progress.plan.graph, id, lineage));
  for (const { entry } of records.slice(0, count)) machine.record(entry);
  return machine;
}

/** Goes through executions entry by entry, each time with a machine that has just been given that entry. */
function* moments(executions: Execution[]): Generator<Recorded & { machine: Machine; run: string }> {
  for (const execution of executions) {
    const machine = machineAfter(execution, 0);
    for (const record of execution.records) {
      machine.record(record.entry);
      yield { ...record, machine, run: execution.id };
    }
  }
}

/** Equal as history would hold them. */
function same(actual: unknown, expected: unknown): void {
  if (JSON.stringify(actual) !== JSON.stringify(expected)) assert.deepEqual(viaJson([actual]), viaJson([expected]));
}

const replacesTasks = ({ entry }: Recorded) => entry.kind === 'edited' && entry.asNode !== undefined;
const journalOf = ({ tasks }: Progress, task: string) => (tasks[task]?.journal?.pages.flat() ?? []) as JournalItem[];

/** A wait for a resumed child holds that child's snapshot, whose pages may be cut otherwise. */
const packed = (event: WaitEvent) => ({
  ...event,
  wait: entrySlots({ kind: 'opened', wait: event.wait, at: 0 }, (value) => value),
});

/** All that the interpreter reads of a machine. Finished sends are joined, as a snapshot joins them. */
function outlookOf({ progress, pending, fault, folds }: Machine) {
  return { progress: progressSlots(progress, (value) => value), pending, fault: fault?.message, folds };
}

test('the scenarios reach what the properties are about', () => {
  const executions = fc.sample(scenarios, SEARCH).flatMap((scenario) => play(scenario));
  const seen = new Set<string>();
  for (const { id, lineage, records } of executions) {
    if (lineage.from) seen.add(`${id.includes('/') ? 'child' : 'run'} restarted`);
    for (const { entry, events, shutOut } of records) {
      if (shutOut) seen.add('shut out');
      for (const { type, wait } of events)
        seen.add(`${wait.via ? 'forwarded ' : ''}${wait.kind} ${type} by ${entry.kind}`);
    }
  }
  expect([...seen]).toEqual(
    expect.arrayContaining([
      'run restarted',
      'child restarted',
      'shut out',
      'question changed by opened',
      'question withdrawn by edited',
      'question withdrawn by finished',
      'question withdrawn by failed',
      'sleep withdrawn by suspended',
      'child withdrawn by finished',
      'child resolved by resolved',
      'pause resolved by resolved',
      'signal resolved by resolved',
      'forwarded signal resolved by resolved',
      'forwarded signal withdrawn by finished',
      'postponement resolved by opened',
      'forwarded question resolved by resolved',
      'forwarded question withdrawn by finished',
    ]),
  );
});

test('no wait outlives its task, its child or its run', () =>
  forAll((executions) => {
    for (const { machine } of moments(executions)) {
      const { waits, ending } = machine.progress;
      for (const { id, kind, task, via } of Object.values(waits)) {
        assert.ok(task === undefined ? kind === 'pause' && !via : machine.pendingTask(task), `${id} has no task`);
        assert.ok(via === undefined || waits[via]?.kind === 'child', `${id} has no child`);
        assert.ok(!ending || kind === 'child', `${id} is open in a run that is ending`);
      }
    }
  }));

test('a task is asleep only while its waits are open', () =>
  forAll((executions) => {
    for (const { machine, entry } of moments(executions)) {
      if (entry.kind === 'suspended' && machine.progress.tasks[taskId(entry)]?.asleep) {
        const journal = readJournal(journalOf(machine.progress, taskId(entry)));
        for (const name of entry.kept ?? []) assert.ok(!journal.has(name), `${name} ended during the pass`);
      }
      for (const [task, { asleep }] of Object.entries(machine.progress.tasks))
        assert.ok(!asleep || ownWaits(machine.progress, task).length > 0, `nothing will wake ${task}`);
    }
  }));

test("a parent has its child's waits, once it has heard all that the child sent", () =>
  forAll((executions) => {
    for (const { via, here, there } of executions.flatMap(({ caughtUp }) => caughtUp)) {
      const shown = here.filter((wait) => wait.via === via);
      const open = there
        .filter(({ kind }) => WAIT_TRAITS[kind].forwarded)
        .map((wait) => ({ ...wait, id: wait.kind === 'pause' ? wait.id : `${via}/${wait.id}` }));
      // An offer travels down, and so reaches the parent first.
      same(...[shown, open].map((waits) => waits.map((wait) => ({ ...wait, task: '', via: '', offer: undefined }))));
    }
  }));

test('no id is used for two different waits', () =>
  forAll((executions) => {
    /** The waits that are over for good. One that was only interrupted may open again, as the same wait. */
    const over = new Set<string>();
    const opened = new Map<string, string[]>();
    for (const record of executions.flatMap(({ id, records }) => records.map((one) => ({ ...one, run: id })))) {
      const { run, events } = record;
      if (replacesTasks(record)) for (const id of opened.get(run) ?? []) over.add(id);
      for (const event of events.filter(({ wait }) => wait.via === undefined)) {
        const id = `${run}: ${event.wait.id}`;
        if (event.type === 'opened') {
          assert.ok(!over.has(id), `${id} was used before`);
          opened.set(run, [...(opened.get(run) ?? []), id]);
        }
        if (event.type === 'resolved') over.add(id);
      }
    }
  }));

test('a recorded step is never replaced, and an attempt that was shut out adds none', () =>
  forAll((executions) => {
    /** By run and task: the values that its attempts have gone on with. */
    const runs = new Map<string, Map<string, Record<string, unknown>>>();
    for (const moment of moments(executions)) {
      const { machine, entry, shutOut, run } = moment;
      const tasks = (replacesTasks(moment) ? undefined : runs.get(run)) ?? new Map();
      runs.set(run, tasks);
      if (entry.kind === 'stepped') {
        const counts = !shutOut && machine.pendingTask(entry.task) !== undefined;
        same(machine.newSteps, counts ? entry.steps : []);
        const values = Object.fromEntries(machine.newSteps.map(({ name, value }) => [name, value]));
        tasks.set(entry.task, { ...tasks.get(entry.task), ...values });
      }
      for (const [task, values] of tasks) {
        if (!machine.pendingTask(task)) continue;
        const journal = readJournal(journalOf(machine.progress, task));
        for (const [name, value] of Object.entries(values))
          expect(journal.get(name)?.item).toHaveProperty('value', value);
      }
    }
  }));

test('no signal is taken twice or lost, and each id counts once', () =>
  forAll(
    (executions) => {
      // A signal's data tells it from every other. A fork begins with copies of those that were kept.
      const dataIn = (progress?: Progress) => progress?.inbox?.kept.map(({ data }) => data) ?? [];
      for (const root of new Set(executions.map(({ id }) => id.split('/')[0]))) {
        const own = executions.filter(({ id }) => id === root);
        const ids = new Set(own[0].lineage.from?.inbox?.seen);
        const sent = own
          .flatMap(({ records }) => records.flatMap(({ entry }) => (entry.kind === 'signalled' ? entry.signal : [])))
          .filter(({ name, id }) => id === undefined || (!ids.has(`${name} ${id}`) && ids.add(`${name} ${id}`)));
        const taken = executions
          .filter(({ id }) => id.split('/')[0] === root)
          .flatMap(({ records }) => records.flatMap(({ events }) => events))
          .flatMap((event) => (event.type === 'resolved' && !event.wait.via ? event.resolution : []))
          .flatMap((resolution) => (resolution.kind === 'signal' && resolution.signal?.data) || []);
        assert.equal(new Set(taken).size, taken.length, `one of ${taken} was taken twice`);
        // The root may have yet to hear that a child took one.
        const last = own.at(-1);
        const kept = dataIn(last.progress).filter((data) => last.children.size === 0 || !taken.includes(data));
        same([...taken, ...kept].sort(), [...dataIn(own[0].lineage.from), ...sent.map(({ data }) => data)].sort());
      }
    },
    fc.oneof(scenarios, signalScenarios),
  ));

test("the order of a step's results changes nothing", () =>
  forAll((executions, random) => {
    for (const execution of executions) {
      const count = 1 + random.int(execution.records.length);
      const { pending, progress } = machineAfter(execution, count);
      // Order is what decides a race, so each has one finisher.
      const raceOf = ({ node }: Task) => progress.plan.nodes[node].race;
      const tasks = pending.filter(
        (task) => !raceOf(task) || task === pending.find((one) => raceOf(one) === raceOf(task)),
      );
      if (tasks.length < 2) continue;
      const results = tasks.map((task, at) => resultOf(progress.plan, task, random, at));
      const [inOrder, shuffled] = [results, results.map(() => undefined)].map((_, shuffle) => {
        const machine = machineAfter(execution, count);
        const left = [...results];
        while (left.length > 0) machine.record(left.splice(shuffle && random.int(left.length), 1)[0]);
        const outlook = outlookOf(machine);
        // What the losers of races leave to undo is in the order in which they lost.
        const undo = itemsOf(allUndo(machine.progress)).filter(({ input }) =>
          tasks.some((task) => taskId(task) === input),
        );
        return { ...outlook, progress: { ...outlook.progress, undo }, version: versionOf(machine.progress) };
      });
      same(shuffled, inOrder);
    }
  }));

test.each<[string, (progress: Progress) => Progress]>([
  ['JSON', (progress) => progress],
  ['its slots', (progress) => progressSlots(progress, (value) => value)],
])('a machine that is restored through %s goes on as the original does', (_how, snapshot) =>
  forAll((executions, random) => {
    for (const execution of executions) {
      const count = 1 + random.int(execution.records.length);
      const original = machineAfter(execution, count);
      const restored = new Machine(viaJson(snapshot(original.progress)));
      same(outlookOf(restored), outlookOf(original));
      const rest = execution.records.slice(count);
      same(
        rest.map(({ entry }) => restored.record(entry).map(packed)),
        rest.map(({ events }) => events.map(packed)),
      );
      same(outlookOf(restored), outlookOf(execution.machine));
    }
  }),
);

test('a machine never looks into a value that may be in the blob store', () =>
  forAll((executions, random) => {
    const blob = { [TAG]: 'blob', key: 'key', size: 1 } as Wire;
    const shapeOf = ({ pending, fault, progress }: Machine) => [
      pending.map(taskId),
      fault?.code,
      Object.keys(progress.waits),
    ];
    for (const execution of executions) {
      const count = 1 + random.int(execution.records.length);
      const blind = new Machine(viaJson(progressSlots(machineAfter(execution, count).progress, () => blob)));
      for (const { entry } of execution.records.slice(count)) blind.record(entry);
      same(shapeOf(blind), shapeOf(execution.machine));
    }
  }));

/** An entry as the event that Temporal makes of it. */
function eventOf({ entry, source }: Recorded): object {
  const carrying = (value: unknown) => ({ payloads: [JSON.stringify(value)] });
  const signal = (signalName: string, value: unknown) => ({
    workflowExecutionSignaledEventAttributes: { signalName, input: carrying(value) },
  });
  switch (source) {
    case 'activity':
      return { activityTaskCompletedEventAttributes: { result: carrying(entry) } };
    case 'note':
      return {
        markerRecordedEventAttributes: { markerName: 'core_local_activity', details: { result: carrying(entry) } },
      };
    case 'signal':
      return signal(NEWS, entry);
    case 'child':
      return signal(NEWS, [entry]);
    case 'request':
      if (entry.kind === 'signalled') {
        const { name: signalName, data, id } = entry.signal;
        const input = { payloads: [data, { id }].map((argument) => JSON.stringify(argument)) };
        return {
          eventTime: { nanos: entry.at * 1e6 },
          workflowExecutionSignaledEventAttributes: { signalName, input },
        };
      }
      return entry.kind === 'failed' ? { workflowExecutionCancelRequestedEventAttributes: {} } : signal(PAUSE, null);
  }
}

test("a client's replica, which reads the history, equals the workflow's machine", () =>
  forAll(async (executions, random) => {
    for (const { id, lineage, records, machine, progress } of executions) {
      const seen = { workflowTaskCompletedEventAttributes: {} };
      const events = [...records.flatMap((record) => [eventOf(record), ...(random.chance(0.3) ? [seen] : [])]), seen];
      const session = {
        server: {},
        service: { getWorkflowExecutionHistory: async () => ({ history: { events } }) },
        about: (_id: string, request: () => unknown) => request(),
        read: async (payload: string) => JSON.parse(payload),
      } as unknown as Session;
      const start = { graph: progress.plan.graph, taskQueue: '', startedAt: 0, input: null, launch: {} };
      const replica = new Replica({ ...start, ref: { workflowId: id, runId: id }, firstRunId: id, lineage });
      const told: WaitEvent[] = [];
      await replay(session, replica, () => {
        told.push(...replica.events);
        for (const task of replica.open.keys())
          assert.ok(replica.machine.pendingTask(task), `${task} is shown as open`);
      });
      same(outlookOf(replica.machine), outlookOf(machine));
      same(
        told,
        records.flatMap((record) => record.events),
      );
    }
  }));

test('what the first release could do comes back the same from format 1', () =>
  forAll((executions, random) => {
    for (const execution of executions) {
      for (const { entry, source } of execution.records) {
        // Format 1 gives no id to a postponement, and has no wait for a child.
        const wait = entry.kind === 'opened' ? entry.wait : undefined;
        if (source === 'child' || wait?.kind === 'child') continue;
        const back = upgradeEntry(viaJson(downgradeResult(entry)));
        if (wait?.kind !== 'postponement') same(back, entry);
        else expect(back).toMatchObject({ wait: { task: wait.task, deadline: wait.deadline, spent: wait.spent } });
      }

      const original = machineAfter(execution, 1 + random.int(execution.records.length));
      const stored = viaJson(downgradeProgress(original.progress));
      const restored = new Machine(upgradeProgress(viaJson(stored)));
      same(downgradeProgress(restored.progress), stored);
      const essence = ({ pending, progress }: Machine) => ({
        ...progress,
        pending,
        tasks: pending.map((task) => {
          const { reply, handback } = progress.tasks[taskId(task)] ?? {};
          return { reply, handback };
        }),
        waits: [
          waitsOf(progress, 'question').map((wait) => ({ ...wait, format1: undefined })),
          waitsOf(progress, 'pause').map(({ runId, step, next, via }) => [runId, step, next, via]),
          waitsOf(progress, 'postponement').map(({ task, deadline, spent }) => [task, deadline, spent]),
        ],
      });
      same(essence(restored), essence(original));
    }
  }, releasedScenarios));
