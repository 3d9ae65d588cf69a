import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { timed } from '../../figures.js';
import { noteOf } from '../../text.js';
import { figuresOf } from '../figures-of.js';
import { growth } from '../growth.js';
import { withRig } from '../rig.js';

async function start(rig, graph, steps) {
  const seed = randomUUID();
  const run = await rig.client.start(graph, { steps, seed }, { maxSteps: steps });
  const expected = { steps, seed, count: steps, notes: Array.from({ length: steps }, (_, at) => noteOf(seed, at)) };
  return { run, expected };
}

export function appends(graph, scaled) {
  const steps = scaled(2000);
  return withRig(async (rig) => {
    const { run, expected } = await start(rig, graph, steps);
    const { ms, value } = await timed(() => rig.resultDespiteKill(run, steps / 2));
    assert.deepEqual(value.result, expected);
    const repeats = rig.effects.check(steps, value.killed.pid);
    assert.ok(repeats <= 1, `${repeats} steps ran again, and only one can have been running.`);
    assert.equal((await run.report()).nodes.length, steps);
    return { ms, notes: await figuresOf(rig, run, repeats) };
  });
}

export function appendGrowth(graph, scaled) {
  return growth(scaled(200), (rig, steps) => start(rig, graph, steps));
}
