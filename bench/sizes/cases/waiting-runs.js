import assert from 'node:assert/strict';
import { inTurns } from '../../../dist/base/in-turns.js';
import { formatCount, formatSize, formatTime, timed } from '../../figures.js';
import { noteOf } from '../../text.js';
import { withRig } from '../rig.js';

const MOST_MEMORY = 500e6;
const AT_ONCE = 16;

/** The kill comes while runs are being started. Then all wait at once, and then each is answered. */
export function waitingRuns(scaled) {
  const count = scaled(5000);
  const inputs = Array.from({ length: count }, (_, item) => ({ item, note: noteOf('waiting', item) }));
  return withRig(async (rig) => {
    const starting = () => inTurns(inputs, AT_ONCE, (input) => startAndAwaitQuestion(rig, input));
    const asked = await timed(() => Promise.all([starting(), rig.killAfter(count / 2)]));
    const [waits, killed] = asked.value;
    const whileWaiting = await rig.peakMemory();
    const { events, bytes } = await rig.history(waits[0].run.id);

    const answered = await timed(() =>
      inTurns(waits, AT_ONCE, async ({ input, run, question }) => {
        await run.answer(question.id, input.item * 3);
        assert.deepEqual(await run.result(), { ...input, answer: input.item * 3 });
      }),
    );
    const repeats = rig.effects.check(count, killed.pid);
    const peak = await rig.peakMemory();
    return {
      ms: asked.ms + answered.ms,
      notes: [
        `workers' peak ${formatSize(whileWaiting)} with all waiting, ${formatSize(peak)} by the end`,
        `started in ${formatTime(asked.ms)}, answered in ${formatTime(answered.ms)}`,
        `a waiting run has ${events} events in ${formatCount(bytes)} bytes`,
        `${repeats} task(s) repeated`,
      ],
      missed: peak >= MOST_MEMORY,
    };
  });
}

async function startAndAwaitQuestion({ client }, input) {
  const run = await client.start('waiting', input);
  const question = await run.nextQuestion();
  assert.equal(question.prompt, `${input.item}`);
  return { input, run, question };
}
