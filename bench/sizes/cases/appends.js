import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { formatCount, formatSize, formatTime, median, timed } from '../../figures.js';
import { noteOf } from '../../text.js';
import { figuresOf } from '../figures-of.js';
import { withRig } from '../rig.js';

const MOST_GROWTH = 12;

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

/** No worker is killed here: the same wait for a dead worker in both runs would make their times look closer. */
export function growth(graph, scaled) {
  const steps = scaled(200);
  return withRig(async (rig) => {
    async function cost(count) {
      const blobsBefore = rig.blobBytes();
      const { run, expected } = await start(rig, graph, count);
      const { ms, value } = await timed(() => run.result());
      assert.deepEqual(value, expected);
      return { ms, bytes: (await rig.history(run.id)).bytes + rig.blobBytes() - blobsBefore };
    }

    // The first run warms the workers, and short runs on both sides of the long one even out a drifting machine.
    await cost(steps);
    const shorts = [await cost(steps), await cost(steps)];
    const long = await cost(steps * 10);
    shorts.push(await cost(steps), await cost(steps));
    const short = { ms: median(shorts.map(({ ms }) => ms)), bytes: median(shorts.map(({ bytes }) => bytes)) };

    const ratios = { bytes: long.bytes / short.bytes, time: long.ms / short.ms };
    const tell = (count, { ms, bytes }) => `${formatCount(count)} steps: ${formatTime(ms)}, ${formatSize(bytes)}`;
    return {
      ms: long.ms,
      notes: [
        tell(steps, short),
        tell(steps * 10, long),
        ...Object.entries(ratios).map(([what, ratio]) => `${ratio.toFixed(1)}× the ${what}`),
      ],
      missed: Object.values(ratios).some((ratio) => ratio > MOST_GROWTH),
    };
  });
}
