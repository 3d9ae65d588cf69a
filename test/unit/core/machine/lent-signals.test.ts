import { expect, test } from 'vitest';
import type { Entry } from '../../../../src/core/machine/entries.ts';
import { Machine } from '../../../../src/core/machine/machine.ts';
import { emptyProgress } from '../../../../src/core/machine/progress.ts';
import { DEFAULT_LIMITS } from '../../../../src/core/size/limits.ts';
import { START } from '../../../../src/graph/definition.ts';
import type { Run } from '../../../../src/workflows/run.ts';
import { Signals } from '../../../../src/workflows/waits/signals.ts';

/** A subgraph has been offered a signal and has then lost its race, while the node `other` waits for the same signal. */
function afterLostRace() {
  const machine = new Machine(emptyProgress('g', 'run'));
  const children = { running: new Set(['sub-1']), signal() {} };
  const signals = new Signals({
    machine,
    progress: machine.progress,
    children,
    meter: { count() {} },
  } as unknown as Run);
  Object.assign(signals, { matchSoon: () => signals.match() });
  function record(draft: object): void {
    const entry = { at: 0, ...draft } as Entry;
    const events = machine.record(entry);
    for (const event of events) signals.holdsBack(entry, event);
    signals.follow(entry, events);
  }
  const nodes = { [START]: {}, sub: { race: 'r' }, quick: { race: 'r' }, other: {} };
  const wait = { kind: 'signal', name: 'paid', signals: ['paid'], opening: 0 };
  record({
    kind: 'began',
    adopt: { plan: { nodes }, limits: DEFAULT_LIMITS },
    changes: {},
    next: ['sub', 'quick', 'other'],
  });
  record({ kind: 'opened', wait: { kind: 'child', id: 'sub-1', task: 'sub-1' } });
  record({ kind: 'opened', wait: { ...wait, id: 'sub-1/paid', via: 'sub-1' } });
  record({ kind: 'opened', wait: { ...wait, id: 'paid', task: 'other-1' } });
  record({ kind: 'signalled', signal: { name: 'paid' } });
  record({ kind: 'finished', node: 'quick', step: 1 });
  return { record, signal: machine.progress.inbox.kept[0], otherMayTake: () => signals.needsWork('paid') };
}

test("a signal that a race's loser was offered goes to no other wait until the loser has given it up", () => {
  const { record, otherMayTake } = afterLostRace();
  expect(otherMayTake()).toBe(false);
  record({ kind: 'withdrawn', id: 'sub-1/paid' });
  expect(otherMayTake()).toBe(true);
});

test('and to none at all if the loser took it', () => {
  const { record, signal, otherMayTake } = afterLostRace();
  record({ kind: 'resolved', id: 'sub-1/paid', resolution: { kind: 'signal', signal, byChild: true } });
  expect(otherMayTake()).toBe(false);
});
