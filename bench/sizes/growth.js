import assert from 'node:assert/strict';
import { formatCount, formatSize, formatTime, median, timed } from '../figures.js';
import { withRig } from './rig.js';

const MOST_GROWTH = 12;

/**
 * Compares a run of some steps with one of ten times as many. No worker is killed here: the same wait for a dead worker in
 * both runs would make their times look closer.
 *
 * @param start Starts a run of so many steps on a rig, and gives it with its expected result.
 */
export function growth(steps, start) {
  return withRig(async (rig) => {
    async function cost(count) {
      const blobsBefore = rig.blobBytes();
      const { run, expected } = await start(rig, count);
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
