import { expect, test } from 'vitest';
import type { Entry } from '../../../../src/core/machine/entries.ts';
import { Machine } from '../../../../src/core/machine/machine.ts';
import { emptyProgress, FORMAT } from '../../../../src/core/machine/progress.ts';
import { DEFAULT_LIMITS } from '../../../../src/core/size/limits.ts';
import { START } from '../../../../src/graph/definition.ts';

/** A run whose router has chosen `a`, after these entries. */
function machineAfter(...entries: object[]): Machine {
  const nodes = { [START]: { kind: 'function' }, a: { kind: 'function' }, b: { kind: 'function' } };
  const adopt = { plan: { graph: 'g', version: 1, maxSteps: 9, nodes }, limits: DEFAULT_LIMITS };
  const machine = new Machine(emptyProgress('g', 'run'));
  for (const entry of [{ kind: 'began', adopt, changes: {}, next: ['a'] }, ...entries])
    machine.record({ at: 0, ...entry } as Entry);
  return machine;
}

const routedTo = (node: string) => ({
  kind: 'edited',
  format: FORMAT,
  changes: {},
  choices: { [START]: { next: [node] } },
});
const postponed = { kind: 'opened', wait: { kind: 'postponement', id: 'a-1@1', task: 'a-1', deadline: 9, spent: 1 } };
const suspended = { kind: 'suspended', node: 'a', step: 1, attempt: 2, waits: [], yielded: true };

test('a postponement ends when an edit routes its task away, and not otherwise', () => {
  expect(machineAfter(postponed, routedTo('b')).progress.waits).toEqual({});
  expect(machineAfter(postponed, routedTo('a')).progress.waits).toHaveProperty(['a-1@1']);
});

test.each([postponed, suspended])('an attempt from before its task was replaced adds no step', (before) => {
  const late = { kind: 'stepped', task: 'a-1', pass: 0, attempt: 1, steps: [{ kind: 'step', name: 'pay' }] };
  const machine = machineAfter(before, { ...routedTo('a'), asNode: START }, late);
  expect(machine.next).toEqual(['a']);
  expect(machine.progress.tasks['a-1'].journal).toBeUndefined();
});
