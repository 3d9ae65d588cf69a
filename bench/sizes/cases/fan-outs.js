import assert from 'node:assert/strict';
import { timed } from '../../figures.js';
import { textOf } from '../../text.js';
import { figuresOf } from '../figures-of.js';
import { BRANCHES, MAX_CONCURRENCY, PARCEL_LENGTH } from '../graphs.js';
import { withRig } from '../rig.js';

const listOf = (length, make) => Array.from({ length }, (_, index) => make(index));

async function fanOut(rig, graph, input, tasks, written) {
  const run = await rig.client.start(graph, input);
  const { ms, value } = await timed(() => rig.resultDespiteKill(run, tasks / 2));
  assert.deepEqual(value.result, { ...input, ...written });
  const repeats = rig.effects.check(tasks, value.killed.pid);
  assert.equal((await run.report()).nodes.length, tasks);
  return { ms, notes: await figuresOf(rig, run, repeats), repeats, killed: value.killed };
}

export function wide(scaled) {
  const width = scaled(10_000);
  return withRig(async (rig) => {
    const doubles = listOf(width, (item) => item * 2);
    const { ms, notes, repeats, killed } = await fanOut(rig, 'wide', { width }, width, { doubles });
    const most = rig.effects.mostAtOnce(killed);
    assert.ok(most <= MAX_CONCURRENCY, `${most} tasks ran at once, over the limit of ${MAX_CONCURRENCY}.`);
    assert.ok(repeats <= MAX_CONCURRENCY, `${repeats} tasks ran again, more than can have been running.`);
    return { ms, notes: [...notes, `at most ${most} at once, with \`maxConcurrency: ${MAX_CONCURRENCY}\``] };
  });
}

export function branches(scaled) {
  const pages = listOf(BRANCHES, (index) => textOf(index, Math.ceil(scaled(2 ** 20) / BRANCHES)));
  const heads = pages.map((page) => page.slice(0, 20));
  return withRig((rig) => fanOut(rig, 'branches', { pages }, BRANCHES, { heads }));
}

export function heavy(scaled) {
  const width = scaled(300);
  const parcels = listOf(width, (item) => textOf(textOf(item, PARCEL_LENGTH), PARCEL_LENGTH));
  return withRig((rig) => fanOut(rig, 'heavy', { width }, width, { parcels }));
}
