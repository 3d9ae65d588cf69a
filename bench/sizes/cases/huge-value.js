import assert from 'node:assert/strict';
import { timed } from '../../figures.js';
import { textOf } from '../../text.js';
import { figuresOf } from '../figures-of.js';
import { withRig } from '../rig.js';

export function hugeValue(scaled) {
  const length = scaled(50 * 2 ** 20);
  const input = textOf('input', length);
  return withRig(async (rig) => {
    const { ms, value } = await timed(async () => {
      const run = await rig.client.start('huge', { value: input });
      return { run, ...(await rig.resultDespiteKill(run, 2)) };
    });
    assert.ok(value.result.value === textOf(textOf(input, length), length), 'The result is not what the nodes made.');
    const repeats = rig.effects.check(2, value.killed.pid);
    assert.ok(repeats <= 1, 'A node ran again after its result was recorded.');
    return { ms, notes: await figuresOf(rig, value.run, repeats) };
  });
}
